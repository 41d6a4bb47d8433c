// Runs in a page of frames. For each, it lists what a reader would find wrong with the drawing.

function labels(page) {
  const found = [];
  const walker = page.createTreeWalker(page.body, NodeFilter.SHOW_TEXT);
  while (walker.nextNode()) {
    const node = walker.currentNode;
    const range = page.createRange();
    range.selectNodeContents(node);
    for (const place of node.data.trim() ? range.getClientRects() : []) {
      if (place.width) found.push({ node, place, text: node.data.trim() });
    }
  }
  return found;
}

// The boxes of glyphs on neighbouring lines may touch without any ink doing so.
function overlap(a, b) {
  const across = Math.min(a.right, b.right) - Math.max(a.left, b.left);
  const down = Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top);
  return across > 0.5 && down > 0.5;
}

function holds(outer, x, y) {
  return outer.left < x && x < outer.right && outer.top < y && y < outer.bottom;
}

function isInside(inner, outer) {
  return holds(outer, inner.left + 1, inner.top + 1) && holds(outer, inner.right - 1, inner.bottom - 1);
}

function measure(page) {
  const shown = (selector) =>
    [...page.querySelectorAll(selector)].filter((each) => each.closest("figure").offsetParent);
  const faults = [];
  const all = labels(page);
  all.forEach((label, index) => {
    for (const other of all.slice(index + 1)) {
      if (label.node !== other.node && overlap(label.place, other.place)) {
        faults.push(`"${label.text}" overlaps "${other.text}"`);
      }
    }
    const element = label.node.parentElement;
    const frame = element.closest("g")?.querySelector(".box") ?? element.closest("svg") ?? page.body;
    if (!isInside(label.place, frame.getBoundingClientRect())) faults.push(`"${label.text}" sticks out`);
    if (label.place.height < 11) faults.push(`"${label.text}" is too small to read`);
  });

  const boxes = shown(".box").map((box) => box.getBoundingClientRect());
  for (const edge of shown(".edge")) {
    for (let at = 4; at < edge.getTotalLength(); at += 12) {
      const { x, y } = edge.getPointAtLength(at).matrixTransform(edge.getScreenCTM());
      if (boxes.some((box) => holds(box, x, y))) faults.push("an edge runs behind a node");
    }
  }
  if (page.documentElement.scrollWidth > page.documentElement.clientWidth) faults.push("it scrolls sideways");
  return {
    faults: [...new Set(faults)],
    nodes: shown(".network g > title").map((title) => title.textContent),
    edges: shown(".edge").length,
    ticks: shown(".tick").map((tick) => tick.textContent),
    injected: page.querySelectorAll("img, b").length,
    background: page.defaultView.getComputedStyle(page.body).backgroundColor,
  };
}

addEventListener("load", () => {
  const frames = [...document.querySelectorAll("iframe")];
  const found = Object.fromEntries(frames.map((frame) => [frame.name, measure(frame.contentDocument)]));
  document.body.textContent = JSON.stringify(found);
});
