// Makes docs/images/lab.png. Run it from the top of the repository, after tests/lab/check.

import { launch, openLab, shows } from "./harness.js";

const SCRIPT = `# A made-up urchin, fished from 76 mm up.
model urchin {
  const K = 0.3 in 0..1
  const F = 0.2 in 0..1
  const limit = 76 in 0..150
  vary L ~ normal(110, 12)
  growth(l) = K * (L - l)
  mortality(l) = 0.1
  fishing(l) = F * knife_edge(l, limit)
  weight(l) = 0.0005 * l^3
  maturity(l) = logistic(l, 45, 60)
}
plot([urchin(F = 0), urchin], x = "Diameter (mm)",
     labels = ["reserve", "fished"])
per_recruit(urchin).spr
`;

const browser = await launch();
const { page, close } = await openLab(browser, SCRIPT, { width: 1180, height: 640 });
await page.getByRole("slider", { name: "F of urchin" }).fill("0.35");
await shows(page, "per_recruit");
await page.screenshot({ path: "docs/images/lab.png" });
await close();
await browser.close();
