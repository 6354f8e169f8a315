import { STATS, type Stats } from "./fields.js";
import type { Field } from "./layout.js";

/** @internal Readies a unecho_stats for the library to fill. */
export function blankStats(view: DataView, address: number): void {
  view.setUint32(address, STATS.bytes, true);
}

/** @internal */
export function readStats(view: DataView, address: number): Stats {
  const read = ({ type, offset, knownOffset }: Field) => {
    if (knownOffset && view.getInt32(address + knownOffset, true) === 0) return null;
    if (type === "real") return view.getFloat64(address + offset, true);
    if (type === "count") return Number(view.getBigUint64(address + offset, true));
    const whole = view.getInt32(address + offset, true);
    return type === "switch" ? whole !== 0 : whole;
  };
  const entries = Object.entries(STATS.fields).map(([name, field]) => [name, read(field)]);
  return Object.fromEntries(entries);
}
