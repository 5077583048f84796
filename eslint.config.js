import js from "@eslint/js";
import globals from "globals";

export default [
  { ignores: ["build/", "server/web/vendor/"] },
  js.configs.recommended,
  { files: ["server/web/*.js"], languageOptions: { globals: globals.browser } },
  { files: ["clients/js/*.js"], languageOptions: { globals: globals["shared-node-browser"] } },
  { files: ["tests/**/*.js"], languageOptions: { globals: globals.node } },
];
