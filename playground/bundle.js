// Bundles the page and its worker. `build.py` calls it with its facts and the folder to write.
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { build } from "esbuild";

const [facts, folder] = process.argv.slice(2);
const { metafile } = await build({
  entryPoints: ["src/page.js", "src/worker.js"],
  outdir: folder,
  alias: { facts },
  external: ["node:*", "ws"], // Pyodide imports these only under Node
  bundle: true,
  minify: true,
  metafile: true,
  logLevel: "error",
});

// The bundles copy other people's code, so its licences go with them.
const roots = Object.keys(metafile.inputs).map((path) =>
  path.match(/^node_modules\/(@[^/]+\/)?[^/]+/),
);
const notices = [...new Set(roots.filter(Boolean).map(([root]) => root))].map((root) => {
  const { name, version, license, homepage } = JSON.parse(readFileSync(join(root, "package.json")));
  const files = readdirSync(root).filter((file) => /^licen[cs]e/i.test(file));
  const texts = files.map((file) => readFileSync(join(root, file), "utf8"));
  return [`== ${name} ${version} (${license}) ${homepage ?? ""}`, ...texts].join("\n\n");
});
writeFileSync(join(folder, "licences.txt"), notices.join("\n\n"));
