/** `1 file`, `2 files`. */
export function counted(count: number, singular: string, plural = `${singular}s`): string {
  return `${count} ${count === 1 ? singular : plural}`;
}

/** `a, b and c`, or `a, b, c and 4 more`. */
export function listed(items: readonly string[], most = 3): string {
  const parts = items.length > most + 1 ? [...items.slice(0, most), `${items.length - most} more`] : items;
  return parts.length < 2 ? parts.join("") : `${parts.slice(0, -1).join(", ")} and ${parts.at(-1)}`;
}
