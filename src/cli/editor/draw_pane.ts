import type { EnvVariable } from "../../env/engine/result.ts";
import { hasSchema } from "../../env/analysis/describe_schema.ts";
import {
  describeDoc,
  describeRule,
  describeSource,
  describeValue,
  STATUS_STYLES,
} from "../commands/env/inspect/describe.ts";
import { hiddenFaults } from "../../env/analysis/lint.ts";
import { clip, wrapText } from "../term/layout.ts";
import { changesInView } from "./editor_state.ts";
import type { Line, Span } from "./line.ts";
import type { Scene } from "./scene.ts";

const LABEL_WIDTH = 10;

/** What is known of one key, in `height` lines. Where they are few, the verdict comes first. */
export function drawPane(scene: Scene, key: string, width: number, height: number): Line[] {
  const masker = scene.masker(key);
  const variable = scene.variable(key);
  const rule = scene.result.schema.ruleFor(key);
  const change = changesInView(scene.state, scene.subject).get(key);
  const { source, plain } = scene.subject.field(key);
  const room = width - LABEL_WIDTH;
  const wrap = (text: string): string[] => wrapText(clip(text, 2 * room - 12), room).slice(0, 2);
  const row = (rank: number, label: string, ...spans: Span[]) => (
    { rank, line: [["dim", ` ${label}`.padEnd(LABEL_WIDTH)], ...spans] as Line }
  );
  const problems = [
    ...scene.result.diagnostics.filter((each) => each.key === key),
    ...variable ? hiddenFaults(scene.result, variable) : [],
  ];
  const worst = problems.find(({ severity }) => severity === "error") ?? problems[0];
  const problem = worst && masker.diagnostic(worst);
  const status = variable?.status ?? "unset";
  const isPlain = status === "extra" && !hasSchema(scene.result);
  const verdict = problem ? wrap(problem.message) : [isPlain ? "no schema" : status];
  const style = problem?.severity === "warning"
    ? "yellow"
    : isPlain
    ? "dim"
    : STATUS_STYLES[status];
  const target = scene.draft.targetOf(key).file.name;
  const rows = [
    ...wrap(describeDoc(rule, masker) || "(none)")
      .map((text, index) => row(index === 0 ? 3 : 8, index === 0 ? "Docs" : "", text)),
    row(4, "Type", (rule && describeRule(key, rule, masker)) || "any"),
    row(6, "Default", rule?.default ? masker.source(key, rule.default) : "(none)"),
    row(1, "Value", describeValue(variable && masker.value(variable))),
    row(
      5,
      "Source",
      ...origin(variable),
      ...plain === undefined && change === undefined
        ? ["  ", ["cyan", masker.source(key, source)] as const]
        : [],
    ),
    change === undefined
      ? row(7, "Saves to", target)
      : row(2, "Pending", ["magenta", scene.sources(key, change).join(" → ")], [
        "dim",
        `  in ${target}`,
      ]),
    ...verdict.map((text, index) => row(index * 2, index === 0 ? "Status" : "", [style, text])),
  ];
  const kept = new Set(rows.toSorted((a, b) => a.rank - b.rank).slice(0, height));
  return rows.filter((each) => kept.has(each)).map(({ line }) => line);
}

function origin(variable: EnvVariable | undefined): Span[] {
  const { source, written } = variable ?? {};
  if (!source) return ["(none)"];
  const isOverridden = written && (source.kind === "process" || source.kind === "var");
  const note: Span[] = isOverridden ? [["yellow", `, which overrides ${written.file.name}`]] : [];
  return [describeSource(source), ...note];
}
