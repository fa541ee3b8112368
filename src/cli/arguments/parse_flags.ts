import {
  buildApplication,
  buildCommand,
  EnumValidationError,
  run,
  text_en,
  UnexpectedFlagError,
} from "@stricli/core";
import { CorylError } from "../../core/errors.ts";
import { didYouMean } from "../../core/nearest_name.ts";
import type { FlagDeclaration, FlagDeclarations } from "./command.ts";

/** The values of the flags in `words`, each of which is spelt by its long name. */
export async function parseFlags(
  declarations: FlagDeclarations,
  words: readonly string[],
): Promise<Record<string, unknown>> {
  let values: Record<string, unknown> = {};
  let failure: unknown;
  const flags = Object.fromEntries(
    Object.entries(declarations).map(([name, flag]) => [name, stricliFlag(flag)]),
  );
  const application = buildApplication(
    buildCommand({
      func: (parsed: Record<string, unknown>) => void (values = parsed),
      parameters: { flags } as never,
      docs: { brief: "" },
    }),
    {
      name: "coryl",
      scanner: { caseStyle: "allow-kebab-for-camel" },
      localization: {
        text: { ...text_en, exceptionWhileParsingArguments: (error) => String(failure ??= error) },
      },
    },
    {},
  );
  const silent = { write(): void {} };
  await run(application, words, { process: { stdout: silent, stderr: silent } });
  if (failure) throw describeFailure(failure);
  return values;
}

function stricliFlag(flag: FlagDeclaration): object {
  switch (flag.kind) {
    case "switch":
      return { kind: "boolean", withNegated: false };
    case "count":
      return { kind: "counter" };
    case "choice":
      return { kind: "enum", values: flag.choices, optional: true };
    default: {
      const parse = flag.kind === "integer" ? Number : String;
      return { kind: "parsed", parse, optional: true, variadic: flag.kind === "list" };
    }
  }
}

/** Stricli's own messages quote values, which may be secrets. */
function describeFailure(failure: unknown): CorylError {
  if (failure instanceof EnumValidationError) {
    const { externalFlagName, input, values } = failure;
    return new CorylError("USAGE", `--${externalFlagName} must be one of ${values.join(", ")}`, {
      remedy: didYouMean(input, values),
    });
  }
  if (failure instanceof UnexpectedFlagError) {
    return new CorylError("USAGE", `--${failure.externalFlagName} is given twice`);
  }
  return new CorylError("USAGE", "The flags cannot be read");
}
