// One side of a comparison, and the same with some of its files exchanged for others.

import { FileStore, type OpenFailure, type StoredFile } from "../../files/file-store";
import type { Location } from "../../files/file-tree";
import type { HostTree } from "../../files/host-tree";
import type { Scenario } from "../../scenario/subject";
import { System } from "../../system/system";

export interface Side {
  readonly system: System;
  readonly path: string;
  readonly scenario: Scenario;
}

/** What opening a place gives in place of `file`, or nothing to leave it as it is. */
export type StandIn = (location: Location, file: StoredFile | OpenFailure) => StoredFile | OpenFailure | undefined;

class StoreWithStandIns extends FileStore {
  override readonly host: HostTree;

  constructor(
    private readonly store: FileStore,
    private readonly standIn: StandIn,
  ) {
    super();
    this.host = store.host;
  }

  override open(location: Location): StoredFile | OpenFailure {
    const file = this.store.open(location);
    return this.standIn(location, file) ?? file;
  }

  override newDevice(): string {
    return this.store.newDevice();
  }

  override trim(): void {
    this.store.trim();
  }
}

export function withStandIns({ options, files, tree }: System, standIn: StandIn): System {
  return new System(options, new StoreWithStandIns(files, standIn), tree);
}
