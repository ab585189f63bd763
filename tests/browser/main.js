// All browser tests, in one process, so that the browser starts once.

import { after, describe } from "node:test";
import { launch, Tab } from "./tab.js";
import { jobs } from "./test_jobs.js";
import { navigation } from "./test_navigation.js";
import { server } from "./test_server.js";
import { texts } from "./test_texts.js";

const browser = await launch();
const tab = await Tab.of(browser);

describe(await browser.version(), () => {
  after(() => browser.close());
  for (const tests of [jobs, texts, navigation, server]) describe(tests.name, () => tests(tab));
});
