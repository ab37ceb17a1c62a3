export { unusableModel } from "./model_error.ts";
