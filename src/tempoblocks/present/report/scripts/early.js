// Runs before the body is read, so that the pages which are not shown are never laid out.

document.documentElement.classList.add("scripted");
