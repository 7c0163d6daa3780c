// The page can be read without this script, which adds its views and controls.

import { announce } from "./address.js";
import { startFinding } from "./finding.js";
import { startMarking } from "./marking.js";
import { startNetwork } from "./network.js";
import { startPages } from "./pages.js";
import { startPanel } from "./panel.js";
import { offerPicture } from "./picture.js";
import { startSaving } from "./saving.js";
import { startSearch } from "./search.js";
import { startTheme } from "./theme.js";
import { startTimeline } from "./timeline.js";
import { startTips } from "./tips.js";
import { startZoom } from "./zoom.js";

for (const frame of document.querySelectorAll("figure")) offerPicture(frame);
// Whatever changes the layout watches the address before the timeline, which measures it.
startTheme();
startPages();
startPanel();
startSearch();
startTips();
startNetwork();
startFinding();
startZoom();
startTimeline();
startMarking();
startSaving();
announce();
