// Tells varlock's files from Coryl's.

import type { EnvTree, NodeReader } from "./tree.ts";

/** How a spec that uses varlock's syntax (@env-spec) is read. */
export interface VarlockStyle {
  /** Whether Coryl's own tags count in it, and its plain values are read as Coryl reads them. */
  readonly isMixed: boolean;
  /** Whether its keys are required and secret unless it says otherwise. */
  readonly hasDefaults: boolean;
}

/** A style, with the code that reads a file of it. */
export interface VarlockSyntax extends VarlockStyle {
  readonly readNodes: NodeReader;
  /** Returns a tree in which the decorators that Coryl's tags could not express are blanks. */
  withoutDecorators(tree: EnvTree): EnvTree;
}

/** A call of one of varlock's own functions, or of its plugin for 1Password. */
export const KNOWN_CALL =
  /^(?:ref|concat|fallback|remap|ifs?|eq|not|isEmpty|forEnv|exec|cache|varlock|keychain|op|random[A-Z]\w*)\(/;
/** Those of them that fetch a value from elsewhere, and that no other tool's file would hold. */
export const FETCHING_CALL = /^(?:exec|varlock|keychain|op)\(/;
/** The start of a decorator that Coryl's tags could not express. */
export const ONLY_VARLOCK =
  /(?<![^\s#])@(?:(?:sensitive|optional|internal)\b|(?:example|docsUrl)=|(?:docs|tag|proxy|(?:type|required|public)=\w+)\(|(?:required|public)=\$|type=(?:ip\b|semver|uuid|md5|record|simple-object|[a-z]+[A-Z]))/;
/** A rule that is a call, which Coryl's tags would cut at a blank or misread. */
export const RULE_CALL = /[#\s]@(?:type|required)=\w+\(/;
/** The start of a decorator that is about a whole file. */
export const ROOT_DECORATOR =
  /@(?:(?:default(?:Sensitive|Required|Dynamic)|currentEnv|envFlag|redactLogs|preventLeaks)\b|(?:generate[A-Z]\w*|import|plugin|setValuesBulk)\()/;
/** A call that starts a value, or is the first in a list. */
const FIRST_CALL = /^[\w.-]+=(?:\[[^"'#(\n]*?)?\b(\w+\()/gm;
const ONLY_CORYL =
  /[#\s]@(?:(?:type|required):\S|(?:min|max|range|choices|pattern|group|requiredIf)[:=]\S|(?:secret|lazy|generate)(?![\w/.-])|type=(?:str|int|float|bool|list|json|path|glob)\b)|^#@(?:if|ifn?def|def) /m;

/** Returns nothing for a file that is Coryl's alone, or that both would accept, as `@required` is. */
export function varlockStyleOf(
  path: string,
  text: string,
  how: "found" | "named" | "imported",
): VarlockStyle | undefined {
  // As in varlock, a comment holds decorators only if it starts with one.
  const decorators = text.match(/#[ \t]*@.*/g)?.join("\n") ?? "";
  const hasHeader = how === "imported" || ROOT_DECORATOR.test(decorators) ||
    text.includes("uses @env-spec");
  const hasCall = () => [...text.matchAll(FIRST_CALL)].some(([, call]) => KNOWN_CALL.test(call));
  // A file with no rule at all may be another tool's.
  const hasCommand = () =>
    /@(?:type|required|public)\b/.test(decorators) && /^[\w.-]+=\$\(/m.test(text);
  const isSchemaName = /(?:^|\/)\.env\.schema$/.test(path);
  // A sample of another name may say `@optional` in passing, and must keep its meaning.
  const isVarlock = hasHeader || RULE_CALL.test(decorators) ||
    (isSchemaName && (ONLY_VARLOCK.test(decorators) || hasCall() || hasCommand()));
  if (!isVarlock) return;
  const isMixed = ONLY_CORYL.test(text);
  // A spec that is named, or is a sample, keeps the plain values that Coryl has always read in it.
  const keepsValues = how === "named" || (how === "found" && !isSchemaName);
  return { isMixed: isMixed || keepsValues, hasDefaults: hasHeader || (isSchemaName && !isMixed) };
}
