const RECEIVER = /\b(?:this|super|native code)\b/;
/** A comment, a string, a word, or any other character that is not a space. */
const TOKEN = /\/\/.*|\/\*[^]*?\*\/|"(?:[^"\\]|\\[^])*"|'(?:[^'\\]|\\[^])*'|native code|[\w$]+|\S/g;
/** The text of a template literal, up to its end or its next `${`. */
const TEMPLATE_TEXT = /(?:[^`\\$]|\\[^]|\$(?!\{))*(`|\$\{)/y;
const REGEX_LITERAL = /(?:[^\\/[\n]|\\.|\[(?:[^\\\]\n]|\\.)*\])+\//y;
/** After these a slash starts a regular expression. After any other word it divides. */
const BEFORE_REGEX =
  /^(?:[(,=:[!&|?{;*%<>~^]|return|typeof|case|in|instanceof|void|delete|throw|new|do|else)$/;
/** After these only a parser can tell. */
const BEFORE_EITHER = /^(?:[)}+-]|of|await|yield)$/;

/**
 * Whether a function's result may depend on what it is called on. It looks for `this` in the code,
 * and not in strings or comments. In doubt it answers yes, since a wrong no would share results.
 */
export function usesThis(fn: (...args: never) => unknown): boolean {
  const source = String(fn);
  if (fn.name.startsWith("bound ") || !RECEIVER.test(source)) return false;
  /** For each open brace, whether it is a template's `${`. */
  const braces: boolean[] = [];
  const skip = (pattern: RegExp): RegExpExecArray | null => {
    pattern.lastIndex = TOKEN.lastIndex;
    const match = pattern.exec(source);
    if (match) TOKEN.lastIndex = pattern.lastIndex;
    return match;
  };
  TOKEN.lastIndex = 0;
  for (let previous = "", match; (match = TOKEN.exec(source));) {
    let [token] = match;
    if (/^\/[/*]/.test(token)) continue;
    if (/^(?:this|super|native code)$/.test(token)) return true;
    if (token === "{") braces.push(false);
    else if (token === "`" || (token === "}" && braces.pop())) {
      const opensCode = skip(TEMPLATE_TEXT)?.[1] === "${";
      if (opensCode) braces.push(true);
      token = opensCode ? "{" : "`";
    } else if (token === "/" && BEFORE_REGEX.test(previous)) skip(REGEX_LITERAL);
    else if (token === "/" && BEFORE_EITHER.test(previous)) {
      const rest = source.slice(TOKEN.lastIndex);
      // With no second slash on its line, it cannot be a regular expression.
      if (/^.*\//.test(rest)) return RECEIVER.test(rest);
    }
    previous = token;
  }
  return false;
}
