/** A script that runs as if it began and ended by including some callbacks. */
import { type Place, placeOf } from "../base/position.ts";
import type { Statement } from "../sql/dialect.ts";
import type { Shown } from "./excerpt.ts";
import type { Included } from "./includes/scan.ts";
import { type ReadOptions, Script } from "./script.ts";

export class Surrounded extends Script {
  constructor(
    readonly own: Script,
    readonly before: readonly Script[],
    readonly after: readonly Script[],
  ) {
    super(own.source);
  }

  override get included(): Included {
    const theirs = [...this.before, ...this.after]
      .flatMap(({ source: { file }, included }) => [{ file }, ...included.sources]);
    return { ...this.own.included, sources: [...this.own.included.sources, ...theirs] };
  }

  override *statements(options: ReadOptions): Generator<Statement> {
    let line = 1;
    for (const script of this.before) yield* asIncluded(script, line, options);
    for (const statement of this.own.statements(options)) {
      line = statement.line;
      yield statement;
    }
    for (const script of this.after) yield* asIncluded(script, line, options);
  }

  override place(place: Place): Shown {
    const { included } = place;
    const callback = [...this.before, ...this.after]
      .find(({ source }) => source.file.path === included?.file);
    return included && callback ? callback.place(included) : this.own.place(place);
  }
}

function* asIncluded(script: Script, line: number, options: ReadOptions): Generator<Statement> {
  const file = script.source.file.path;
  try {
    for (const statement of script.statements({ ...options, onRead: undefined })) {
      yield { ...statement, line, column: 1, included: { ...placeOf(statement), file } };
    }
  } catch (error) {
    throw script.explain(error);
  }
}
