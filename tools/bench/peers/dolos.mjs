// Dolos at its defaults, on folders of Java files. It prints each folder's pairs as `nearspan compare --json` does.
//
//     node dolos.mjs LEAST_SIMILARITY FOLDER...
import { readdirSync } from "node:fs";
import { basename, join } from "node:path";
import { Dolos } from "@dodona/dolos-lib";

const [least, ...folders] = process.argv.slice(2);
for (const folder of folders) {
  const paths = readdirSync(folder).map((name) => join(folder, name));
  const report = await new Dolos({ language: "java" }).analyzePaths(paths);
  const pairs = report.allPairs().filter((pair) => pair.similarity >= Number(least));
  const rows = pairs.map(({ leftFile, rightFile, similarity }) =>
    JSON.stringify({ a: basename(leftFile.path), b: basename(rightFile.path), score: similarity }),
  );
  console.log(rows.join("\n"));
}
