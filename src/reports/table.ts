import { printable } from "../text/printable.ts";
import { type Colour, type Paint, wrap } from "../text/terminal.ts";

export type Cell = string | { text: string; colour: Colour };

export interface Row {
  cells: Cell[];
  /** The last column: paragraphs, each wrapped to the room that is left. */
  notes: string[];
}

const GAP = 2;
/** A last column narrower than this moves to lines of its own. */
const LEAST_ROOM = 48;

export const screenWidth = () => Math.min(process.stdout.columns || 120, 160);

const textOf = (cell: Cell) => printable(typeof cell === "string" ? cell : cell.text);

/** Aligned columns. No cell is cut, since names have to be copied from it. */
export function table(headings: readonly string[], rows: readonly Row[], paint: Paint, width = screenWidth()): string {
  const heading: Row = {
    cells: headings.slice(0, -1).map((text) => ({ text, colour: "bold" })),
    notes: headings.slice(-1),
  };
  const widths = heading.cells.map((_, column) =>
    [heading, ...rows].reduce((most, { cells }) => Math.max(most, textOf(cells[column] ?? "").length + GAP), 0),
  );
  const start = widths.reduce((sum, each) => sum + each, 0);
  const beside = width - start >= LEAST_ROOM;

  const line = (row: Row) => {
    const cells = row.cells.map((cell, column) => {
      const padding = " ".repeat((widths[column] ?? 0) - textOf(cell).length);
      return (typeof cell === "string" ? textOf(cell) : paint(cell.colour, textOf(cell))) + padding;
    });
    const notes = row.notes.map((note) => wrap(printable(note), beside ? start : 2 * GAP, width)).join("\n");
    const left = cells.join("");
    if (row === heading) return (beside ? left + paint("bold", notes.slice(start)) : left).trimEnd();
    return (beside ? left + notes.slice(start) : `${left.trimEnd()}\n${notes}`).trimEnd();
  };
  return [heading, ...rows].map(line).join("\n");
}

export const whyAndFix = ({ why, fix }: { why: string; fix?: string }) => (fix ? [why, `Fix: ${fix}`] : [why]);
