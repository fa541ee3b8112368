import { usageError } from "../../../core/errors.ts";
import { printable } from "../../../core/message_text.ts";
import { decodeText } from "../../../formats/text/decode_text.ts";
import { isPublicKeyName } from "../../../secrets/private_keys.ts";
import type { WorkflowContext } from "../../../workflows/context.ts";
import { setVariable, unsetVariables } from "../../../workflows/set/set_variables.ts";
import type { CommandFunction } from "../../arguments/command.ts";
import { print } from "../../term/output.ts";
import { describeNewKey } from "./new_key.ts";
import type { ENV_SET_FLAGS, ENV_UNSET_FLAGS } from "./flags.ts";
import { contextOf } from "./flags_to_context.ts";

/** `coryl env set KEY VALUE`. */
export const set: CommandFunction<typeof ENV_SET_FLAGS> = async (flags, [key, argument], host) => {
  if (flags.stdin === (argument !== undefined)) {
    throw flags.stdin ? usageError("--stdin cannot go with VALUE") : usageError(
      "The argument VALUE is missing",
      'Write "set KEY VALUE", with a space, or use --stdin',
    );
  }
  if (flags.encrypt && isPublicKeyName(key)) {
    throw usageError("The public key has to stay in the clear");
  }
  const context = contextOf(flags, host);
  const value = argument ?? readStdin(context);
  const saved = await setVariable(context, key, flags.raw ? { raw: value } : value, flags);
  if (saved && !flags.quiet) print(printable(describeNewKey(saved.name, saved.keysName)));
};

/** `coryl env unset KEY...`. */
export const unset: CommandFunction<typeof ENV_UNSET_FLAGS> = (flags, keys, host) =>
  unsetVariables(contextOf(flags, host), keys);

function readStdin({ host, onWarning }: WorkflowContext): string {
  const { text } = decodeText(host.read("-") as Uint8Array, { file: "<stdin>", onWarning });
  return text.replace(/\r?\n$/, "");
}
