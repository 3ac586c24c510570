// The step-through. It draws the frames of segfold/tracing/events.py.
const PE = { width: 38, height: 26, pitchX: 48, pitchY: 46 };
const BANK_WIDTH = 34;
const SLOT = 7;
const TOP = 34;
const STATUS_X = Math.max(data.window * SLOT, 110) + 16;
const ARRAY_X = STATUS_X + 190;
const FAR_X = ARRAY_X + data.cols * PE.pitchX + 16;
const SCRATCHPAD_X = FAR_X + 30;
const DRAIN_X = SCRATCHPAD_X + Math.max(data.banks * BANK_WIDTH, 68) + 8;
const WIDTH = DRAIN_X + Math.max(40 * Math.ceil(data.drainWidth / 2), 60);
const PLAY_MILLISECONDS = 350;
const ACTIONS = {
  keep: "kept", add: "added", hop: "passed on", shift: "shifted its entry on, and kept", evict: "gave up its entry,",
};
// What a bank did with a column, and its colour.
const BANK_ACTIONS = {
  store: ["stored", "keep"],
  add: ["added", "add"],
  collide: ["met another column, and tries the next slot for", "collide"],
  fail: ["ran out of slots to try for", "collide"],
  replace: ["put out a larger column for", "shift"],
  give_up: ["left to a rerun all columns from", "hop"],
  drop: ["left to the rerun", "hop"],
  wait: ["waits until the slot is written, to try it for", "wait"],
  read: ["read for the drain", "line"],
};
const LOAN_ACTIONS = {
  claims: (other) => `claims PEs of ${other}`,
  is_refused: (other) => `gets no PEs of ${other}`,
  borrows: (other, pes) => `borrows ${pes} of ${other}`,
  recalls: (other) => `recalls its PEs from ${other}`,
  empties: (other) => `empties the PEs of ${other}`,
  returns: (other, pes) => `returns ${pes} to ${other}`,
};
// What the buttons `Next ...` look for in a PE row.
const SOUGHT = {
  spill: (row) => row.scratchpad.banks.some((bank) => bank.arrived !== null),
  claim: (row) => row.loan?.action === "borrows",
  recall: (row) => row.loan?.action === "recalls",
  rerun: (row) => row.piece?.rerun_from || row.dealt?.first_col,
};

const rowY = (row) => TOP + row * PE.pitchY;
const lineY = (y, context) => y + 11 + 12 * context;
const place = (index) => [ARRAY_X + (index % data.cols) * PE.pitchX, rowY(Math.floor(index / data.cols))];
const laneColour = (lane) => `hsl(${(215 + lane * 137) % 360} 65% 42%)`;
const list = (items) => items.join(", ") || "none";
const contents = (cols) => (cols.length ? `columns ${list(cols)}` : "an empty row of B");
const counted = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;
const forwarded = (pe) => pe.stray ?? pe.merge?.forwarded ?? null;
const sum = (items) => items.reduce((total, item) => total + item, 0);

function describeVirtual({ a_row, elements, panel, tile, first_col, whole }) {
  const notes = [
    counted(elements, "element"),
    data.panels > 1 && `panel ${panel}`,
    tile !== null && `tile ${tile}`,
    first_col && `rerun from column ${first_col}`,
    whole && "with the whole scratchpad",
  ];
  return `${data.noun} ${a_row} (${list(notes.filter(Boolean))})`;
}

function group(svg, tip) {
  const node = add(svg, "g");
  add(node, "title", {}, tip);
  return node;
}

function drawWindow(svg, segments) {
  segments.forEach((segment, age) => {
    const x = STATUS_X - 16 - (age + 1) * SLOT;
    const sent = segment.sent.length > 0;
    const tips = [
      contents(segment.cols),
      `wanted by PE rows ${list(segment.waiting)}`,
      segment.last.length && `the youngest of its virtual row for PE rows ${list(segment.last)}`,
    ];
    const node = group(svg, tips.filter(Boolean).join("\n"));
    const height = rowY(data.rows - 1) + PE.height - TOP;
    const fill = sent ? laneColour(segment.lane) : colour("starved");
    add(node, "rect", { x, y: TOP, width: SLOT - 1, height, fill, opacity: 0.16 });
    for (const row of segment.waiting) {
      const chosen = segment.sent.includes(row);
      const mark = { x, y: rowY(row) + (chosen ? 3 : 10), width: SLOT - 1, height: chosen ? 20 : 6, rx: 2 };
      add(node, "rect", { ...mark, fill: chosen ? fill : "#8b96a8" });
      if (segment.last.includes(row)) add(node, "rect", { ...mark, y: rowY(row) + 10, height: 6, fill: "black", class: "last" });
    }
  });
}

function drawStatus(svg, row, y) {
  const tips = [
    `offered: ${row.offered ? contents(row.offered) : "nothing"}`,
    ...row.virtual_rows.filter(Boolean).map(describeVirtual),
    `${row.backlog} more dealt and waiting`,
  ];
  const node = group(svg, tips.join("\n"));
  add(node, "rect", { x: STATUS_X, y, width: 5, height: PE.height, rx: 2, fill: colour(row.state) });
  const label = row.state === "inject" ? `takes ${row.offered.length}` : data.states[row.state];
  add(node, "text", { x: STATUS_X + 10, y: y + 17, class: row.state === "starved" ? "soft" : "" }, label);
  row.virtual_rows.forEach((virtual, context) => {
    const at = { x: ARRAY_X - 8, y: lineY(y, context), "text-anchor": "end", class: "soft virtual" };
    if (virtual) add(node, "text", at, `${virtual.first_col ? "rerun of " : ""}${data.noun} ${virtual.a_row}`);
  });
}

function drawPe(svg, pe, borrowed) {
  const [x, y] = place(pe.index);
  const tips = [
    pe.merge ? `${ACTIONS[pe.merge.action]} ${pe.merge.col}` : "took no element",
    pe.twin !== null && `its twin holds a second partial sum of ${pe.twin}`,
    pe.stray !== null && `sent its twin of ${pe.stray} after the entry that was shifted on`,
    `FIFO: ${list(pe.fifo)}`,
  ];
  const node = group(svg, tips.filter(Boolean).join("\n"));
  const border = borrowed ? { stroke: colour("fold"), "stroke-width": 1.5 } : { stroke: colour("starved") };
  add(node, "rect", { x, y, width: PE.width, height: PE.height, rx: 3, fill: "white", ...border });
  if (pe.merge) {
    const half = { x: x + 1, y: y + 1 + 12 * pe.merge.context, width: PE.width - 2, height: 12, rx: 2 };
    add(node, "rect", { ...half, fill: colour(pe.merge.action), class: pe.merge.action });
  }
  pe.held.forEach((col, context) => {
    if (col !== null) add(node, "text", { x: x + PE.width / 2, y: lineY(y, context), "text-anchor": "middle" }, col);
  });
  if (pe.twin !== null) add(node, "circle", { cx: x + PE.width, cy: y + PE.height, r: 3, fill: colour("twin"), class: "twin" });
  const pitch = Math.min(8, PE.width / pe.fifo.length);
  pe.fifo.forEach((_, index) => {
    const fill = colour(pe.injected && index === pe.fifo.length - 1 ? "inject" : "starved");
    add(node, "rect", { x: x + index * pitch, y: y + PE.height + 2, width: pitch - 1, height: 4, fill });
  });
}

// An arrow in the gap after a PE, and the column that travels along it.
function drawMove(svg, pe, next, borrowed) {
  const [x, y] = place(pe.index);
  const turn = next ? Math.sign(place(next.index)[1] - y) : 0;
  const [dx, dy] = turn ? [0, turn] : [borrowed ? -1 : 1, 0];
  const [tipX, tipY] = [x + PE.width / 2 + dx * (PE.width / 2 + 9), y + PE.height / 2 + dy * (PE.height / 2 + 14)];
  const fill = next ? "#b45309" : colour("spill");
  const arrow = `M${tipX} ${tipY}l${-8 * dx + 5 * dy} ${-8 * dy + 5 * dx}l${-10 * dy} ${-10 * dx}Z`;
  add(svg, "path", { d: arrow, fill, class: "move" });
  // The ends of a borrower's and a lender's paths share a gap.
  const meetsLender = borrowed && !next;
  const at = turn ? { x: tipX + 24, y: tipY } : { x: tipX - 4 * dx, y: meetsLender ? y + PE.height + 10 : y - 3 };
  add(svg, "text", { ...at, "text-anchor": "middle", style: `fill: ${fill}` }, forwarded(pe));
}

function drawFar(svg, far, y) {
  const node = group(svg, `far elements that wait for a bank: ${list(far)}`);
  add(node, "rect", { x: FAR_X, y: y + 4, width: 26, height: PE.height - 8, rx: 3, fill: colour("bank") });
  add(node, "text", { x: FAR_X + 13, y: y + 17, "text-anchor": "middle", style: "fill: white", class: "far" }, `#${far.length}`);
}

function drawBank(svg, pad, index, y) {
  const x = SCRATCHPAD_X + index * BANK_WIDTH;
  const width = BANK_WIDTH - 2;
  const bank = pad.banks.find((busy) => busy.index === index) ?? { arrived: null };
  const [did, tint] = BANK_ACTIONS[bank.action] ?? [];
  const tips = [
    `Bank ${index}: ${pad.stored[index]} of ${data.bankSlots} slots in use, ${sum(pad.stored)} in all banks`,
    pad.slots && `slots: ${list(pad.slots[index].map((col) => col ?? "free"))}`,
    did && `${did} ${bank.col}`,
    ...pad.limit.map((limit) => limit && `columns from ${limit} on are left to a rerun`),
  ];
  const node = group(svg, tips.filter(Boolean).join("\n"));
  const paint = { fill: tint ? colour(tint) : "white", stroke: colour("starved"), class: `bank-${bank.action ?? "idle"}` };
  add(node, "rect", { x, y, width, height: PE.height, rx: 3, ...paint });
  if (did) add(node, "text", { x: x + width / 2, y: lineY(y, 0), "text-anchor": "middle" }, bank.col);
  if (pad.stored[index]) {
    add(node, "text", { x: x + width / 2, y: lineY(y, 1), "text-anchor": "middle", class: "soft" }, `#${pad.stored[index]}`);
    const bar = { x, y: y + PE.height + 2, width: Math.max(1, (width * pad.stored[index]) / data.bankSlots), height: 4 };
    add(node, "rect", { ...bar, fill: colour("bank"), class: "stored" });
  }
  if (bank.arrived !== null) {
    const kind = bank.direct ? "bank" : "spill";
    const above = { x: x + width / 2, y: y - 3, "text-anchor": "middle", style: `fill: ${colour(kind)}; font-weight: bold` };
    add(node, "text", { ...above, class: bank.direct ? "direct" : "spill" }, bank.arrived);
  }
}

function drawRow(svg, row, r) {
  const y = rowY(r);
  drawStatus(svg, row, y);
  if (row.path.length > data.cols) {
    const [[x, home], [, away]] = [data.cols - 1, data.cols].map((position) => place(row.path[position].index));
    const [tail] = place(row.path.at(-1).index);
    const d = `M${x + PE.width / 2} ${home + PE.height / 2}V${away + PE.height / 2}H${tail + PE.width / 2}`;
    add(svg, "path", { d, fill: "none", stroke: colour("fold"), "stroke-width": 3, class: "loan" });
  }
  row.path.forEach((pe, position) => drawPe(svg, pe, position >= data.cols));
  row.path.forEach((pe, position) => {
    if (forwarded(pe) !== null) drawMove(svg, pe, row.path[position + 1], position >= data.cols);
  });

  if (row.scratchpad.far.length) drawFar(svg, row.scratchpad.far, y);
  for (let index = 0; index < data.banks && data.bankSlots; index++) drawBank(svg, row.scratchpad, index, y);
  row.drained.forEach((col, index) => {
    const at = { x: DRAIN_X + 40 * (index >> 1), y: lineY(y, index & 1) };
    add(svg, "text", { ...at, style: `fill: ${colour("drain")}` }, col);
  });
}

// What a PE row did that the picture does not say.
function rowEvents({ dealt, loan, path, piece, stalled, virtual_rows: virtualRows }) {
  const events = [];
  if (dealt) events.push(`is dealt ${describeVirtual(dealt)}`);
  if (loan?.action in LOAN_ACTIONS) events.push(LOAN_ACTIONS[loan.action](`PE row ${loan.neighbour}`, counted(loan.pes, "PE")));
  for (const { stray } of path) if (stray !== null) events.push(`sends a stray of column ${stray} after its entry`);
  if (stalled) events.push("stands still until its last PE can spill");
  if (piece) {
    const rest = piece.rerun_from ? `, and needs a rerun from column ${piece.rerun_from}` : "";
    events.push(`ends ${data.noun} ${virtualRows[piece.context].a_row} with ${counted(piece.length, "column")}${rest}`);
  }
  return events;
}

function drawFrame(frame) {
  const svg = byId("array");
  svg.replaceChildren();
  svg.setAttribute("viewBox", `0 0 ${WIDTH} ${rowY(data.rows)}`);
  svg.style.minWidth = `${WIDTH * 0.8}px`;
  svg.style.maxWidth = `${WIDTH * 1.5}px`;
  add(svg, "text", { x: STATUS_X - 16, y: 10, "text-anchor": "end", class: "soft" }, "Window, oldest right");
  for (const [x, title] of [[STATUS_X, "PE row"], [ARRAY_X, "PEs"], [FAR_X, data.bankSlots ? "Scratchpad" : ""], [DRAIN_X, "To C"]]) {
    add(svg, "text", { x, y: 10, class: "soft" }, title);
  }
  drawWindow(svg, frame.window);
  frame.rows.forEach((row, r) => {
    add(svg, "text", { x: STATUS_X - 3, y: rowY(r) + 17, "text-anchor": "end", class: "soft" }, r);
    drawRow(svg, row, r);
  });

  const count = (name) => `${name} ${frame.counts[`array.${name}`]}`;
  byId("cycle").textContent = `Cycle ${number(frame.cycle)}`;
  byId("summary").textContent =
    `Products ${frame.counts["array.macs"]}, ${list(["hops", "shifts", "folds", "spills", "collisions"].map(count))}. ` +
    `The window holds ${frame.window.length} of ${data.window}. SelectA is limited by ${data.limits[frame.limit]}.`;
  byId("multicasts").replaceChildren();
  for (const { lane, cols, sent } of frame.window.filter((segment) => segment.sent.length)) {
    const line = add(byId("multicasts"), "div");
    addKey(line, laneColour(lane), `Lane ${lane}`);
    line.append(`to PE rows ${list(sent)}: ${contents(cols)}`);
  }
  byId("events").replaceChildren();
  frame.rows.forEach((row, r) => {
    for (const event of rowEvents(row)) add(byId("events"), "div", {}, `PE row ${r} ${event}.`);
  });
}

async function unpackFrames() {
  const bytes = Uint8Array.from(atob(byId("frames").textContent), (char) => char.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

function startStepper(frames) {
  const slider = byId("slider");
  const next = (sought) => frames.findIndex((frame, index) => index > slider.valueAsNumber && frame.rows.some(sought));
  let timer = null;

  function show(index) {
    slider.value = index;
    drawFrame(frames[slider.valueAsNumber]);
    for (const [name, sought] of Object.entries(SOUGHT)) byId(`next-${name}`).disabled = next(sought) < 0;
    if (timer && slider.value === slider.max) togglePlay();
  }
  const step = (by) => show(slider.valueAsNumber + by);

  function togglePlay() {
    timer = timer ? clearInterval(timer) : setInterval(step, PLAY_MILLISECONDS, 1);
    byId("play").textContent = timer ? "Pause" : "Play";
  }

  slider.oninput = () => step(0);
  byId("back").onclick = () => step(-1);
  byId("forward").onclick = () => step(1);
  byId("play").onclick = togglePlay;
  for (const [name, sought] of Object.entries(SOUGHT)) byId(`next-${name}`).onclick = () => show(next(sought));
  byId("stepper").onkeydown = (event) => {
    const by = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    if (by && event.target !== slider) step(by);
  };
  // A run begins with the wait for memory, when there is nothing to see. So open on the busiest cycle.
  const busy = frames.map(({ rows }) => sum(rows.map((row) => row.path.filter((pe) => pe.merge).length + row.scratchpad.banks.length)));
  show(busy.indexOf(Math.max(...busy)));
}

const stepperReady = unpackFrames().then(startStepper);
