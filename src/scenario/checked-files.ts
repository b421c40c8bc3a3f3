import type { Found } from "../loader/model";

/** A program or library that `check` was asked about. */
export interface CheckedFile extends Found {
  /** The path that the user knows it by. */
  readonly shownPath: string;
}
