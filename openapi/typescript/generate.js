// node generate.js SCHEMA FOLDER

import { createClient } from "@hey-api/openapi-ts";

const [input, path] = process.argv.slice(2);

console.warn = (...words) => {
  console.error(...words);
  process.exitCode = 1;
};

await createClient({
  input,
  output: { path, module: { extension: ".js" } },
  logs: { level: "warn", file: false },
  plugins: [
    { name: "@hey-api/client-fetch", baseUrl: "http://localhost:8000", includeInEntry: true },
    "@hey-api/typescript",
    "@hey-api/sdk",
  ],
});
