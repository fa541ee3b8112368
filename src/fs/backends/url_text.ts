import { CorylUnsafePathError } from "../../core/errors.ts";

/** Percent-encodes all but the characters that RFC 3986 leaves unreserved. */
export function encodeUrlText(text: string): string {
  if (!text.isWellFormed()) {
    throw new CorylUnsafePathError(`The name ${JSON.stringify(text)} is not valid Unicode`, {
      remedy: "Remove its lone surrogate.",
    });
  }
  return encodeURIComponent(text)
    .replace(/[!'()*]/g, (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`);
}

/** A path as part of a URL, in which every name stays text. */
export function encodeUrlPath(path: string): string {
  const names = path.split("/");
  // A URL resolves these however they are encoded, and would reach another file.
  if (names.includes(".") || names.includes("..")) {
    throw new CorylUnsafePathError(`The path ${JSON.stringify(path)} has a "." or ".." segment`, {
      remedy: "Write the path without it.",
    });
  }
  return names.map(encodeUrlText).join("/");
}
