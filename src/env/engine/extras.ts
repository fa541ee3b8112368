// What a plain .env file does not need. The command line imports it only when a file does.
export { readCodeSchema, readStructuredSpec } from "./read_object_schema.ts";
export { hasKnownTag, readSampleSpec } from "./read_sample_spec.ts";
export { isSecretName } from "../../secrets/is_secret.ts";
export { maskInside } from "../../secrets/mask.ts";
export { dotenvValue, readDotenvNodes } from "../syntax/scan_dotenv.ts";
export { DirectiveRunner } from "./directive_runner.ts";
export { evaluateValue } from "./evaluate_expression.ts";
export { expandPath, rootOf } from "./expand_path.ts";
export { flattenDocument } from "./flatten_document.ts";
export { Inspection } from "./inspection.ts";
export { badReference, cycle, noDefault, requiredReference, unsetReference } from "./problems.ts";
