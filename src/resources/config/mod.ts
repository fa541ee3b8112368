export { Configs } from "./configs.ts";
