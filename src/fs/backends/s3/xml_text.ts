const ENTITIES: Readonly<Record<string, string>> = {
  amp: "&",
  lt: "<",
  gt: ">",
  quot: '"',
  apos: "'",
};

/** The inner XML of each element of this name. S3 never nests one in another of the same name. */
export function xmlElements(xml: string, name: string): string[] {
  const found: string[] = [];
  for (let start = xml.indexOf(`<${name}>`); start >= 0;) {
    const end = xml.indexOf(`</${name}>`, start);
    if (end < 0) break;
    found.push(xml.slice(start + name.length + 2, end));
    start = xml.indexOf(`<${name}>`, end);
  }
  return found;
}

/** The text of the first element of this name. */
export function xmlText(xml: string, name: string): string | undefined {
  return xmlElements(xml, name).at(0)?.replace(
    /&(?:(amp|lt|gt|quot|apos)|#(x[0-9a-fA-F]+|\d+));/g,
    (_, named, code) => named ? ENTITIES[named] : String.fromCodePoint(Number(`0${code}`)),
  );
}
