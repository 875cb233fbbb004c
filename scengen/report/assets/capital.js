// What follows from the exposure: capital beside SA-CCR, the scenarios, and the trades behind a set's EAD.

function capitalSection(view) {
  const missing = missingBook(view);
  if (missing) return [missing];
  const [total] = rowsOf("totals", chosenCase(view));
  if (!known(total.ead_sa_ccr)) return [nothing(`There is no SA-CCR for ${view.month} in this store.`)];
  const rows = largestFirst(rowsOf("counterparties", chosenCase(view)).filter(isLive), (row) => row.ead_sa_ccr);
  const given = (column) => rows.some((row) => known(row[column]));
  const columns = [
    counterpartyColumn("Counterparty"),
    moneyColumn("Model EAD", "ead_of_sets"),
    given("ead_stressed") && moneyColumn("Stressed EAD", "ead_stressed"),
    moneyColumn("SA-CCR EAD", "ead_sa_ccr"),
    { title: "Model / SA-CCR", cell: (row) => fixed(row.ead_of_sets / row.ead_sa_ccr, 2) },
    given("rwa") && moneyColumn("RWA, model", "rwa"),
    given("rwa_sa_ccr") && moneyColumn("RWA, SA-CCR", "rwa_sa_ccr"),
  ];
  const history = rowsOf("totals", { model: view.model }).filter((row) => known(row.ead_sa_ccr));
  return [
    context(`${caseLabel(view)} · ${CURRENCY}`),
    sideBySide(comparisonChart(rows.slice(0, 8)), history.length > 1 && capitalHistoryChart(view, history)),
    table("capital", columns.filter(Boolean), rows, {
      footer: [{ ...total, label: "Whole book" }],
      chosen: (row) => row.counterparty === view.counterparty,
    }),
    note(
      "SA-CCR is Basel's standardised approach. Every figure here is a sum over netting sets, as capital is, so the model's EAD can differ a little from the overview's. ",
      given("rwa") &&
        "The model's risk-weighted assets (RWA) come from the calibration that gives the whole book more. A sum is empty if any of its sets lacks the figure.",
    ),
    rows.length < total.counterparties &&
      leftOut(selectionText(rows.length, total.counterparties), showCommand("sa_ccr", view)),
  ];
}

/** The name, column and colour of each EAD that these rows have. */
function eadKinds(rows) {
  const kinds = [
    ["Model", "ead_of_sets", BLUE],
    ["Stressed", "ead_stressed", PURPLE],
    ["SA-CCR", "ead_sa_ccr", ORANGE],
  ];
  return kinds.filter(([, column]) => rows.some((row) => known(row[column])));
}

function comparisonChart(rows) {
  const y = rows.map((_, i) => i);
  const bar = ([name, column, color]) => ({
    type: "bar",
    orientation: "h",
    name,
    marker: { color },
    x: pluck(rows, column),
    y,
  });
  return chart("sa-ccr", "Model EAD against SA-CCR, largest counterparties", eadKinds(rows).map(bar), {
    x: moneyAxis("EAD"),
    y: nameAxis("Counterparty", rows.map((row) => row.counterparty)),
    bargap: 0.3,
    hovermode: "y unified",
  });
}

function capitalHistoryChart(view, history) {
  const x = history.map((row) => row.as_of);
  const traces = eadKinds(history).map(([name, column, color]) => line(name, x, pluck(history, column), color));
  return chart("sa-ccr-history", "The whole book's EAD over the month-ends", traces, {
    x: monthAxis(x),
    y: moneyAxis("EAD"),
    shapes: [monthMark(view.month)],
  });
}

function scenariosSection(view) {
  const totals = rowsOf("scenario_totals", chosenCase(view));
  if (!totals.length) {
    const latest = view.month === MONTHS.at(-1);
    const cause = latest ? ["The ", link("notices", "notices"), " say if they failed."] : "They shock the latest one.";
    return [missingBook(view) ?? nothing("There are no scenarios for this month-end. ", cause)];
  }
  const [total] = rowsOf("totals", chosenCase(view));
  const shocked = rowsOf("counterparties", chosenCase(view)).filter((row) => row.worst_scenario);
  const rows = shocked.sort((a, b) => b.worst_ead_change - a.worst_ead_change);
  const wholeBook = [
    textColumn("Scenario", (row) => row.scenario),
    textColumn("Shock", (row) => shockText(CONFIG.scenarios[row.scenario])),
    moneyColumn("Change in NPV", "npv_change", signedMoney),
    moneyColumn("Change in EAD", "ead_change", signedMoney),
  ];
  const worst = [
    counterpartyColumn("Counterparty"),
    textColumn("Worst scenario", (row) => row.worst_scenario),
    moneyColumn("EAD today", "ead"),
    moneyColumn("Change in NPV", "worst_npv_change", signedMoney),
    moneyColumn("Change in EAD", "worst_ead_change", signedMoney),
  ];
  return [
    context(`${caseLabel(view)} · ${CURRENCY}`),
    element("h3", "The whole book"),
    table("scenarios", wholeBook, totals.sort((a, b) => b.ead_change - a.ead_change)),
    element("h3", "Each counterparty's worst scenario"),
    table("worst-scenarios", worst, rows, { chosen: (row) => row.counterparty === view.counterparty }),
    note("The worst scenario is the one that raises EAD most, or lowers it least. Changes are sums over netting sets."),
    rowsOf("counterparties", chosenCase(view)).filter(isLive).length < total.counterparties &&
      leftOut("This table has the leading counterparties only.", showCommand("scenarios", view)),
  ];
}

function shockText({ rates_bp: rates, volatility, fx_pct: fx }) {
  const signed = (value) => (value > 0 ? `+${value}` : `${value}`.replace("-", "−"));
  const each = (shifts, unit) => Object.entries(shifts ?? {}).map(([name, size]) => `${name} ${signed(size)}${unit}`);
  const parts = [
    typeof rates === "number" ? rates !== 0 && `rates ${signed(rates)} bp` : each(rates, " bp"),
    known(volatility) && volatility !== 1 && `volatility × ${volatility}`,
    each(fx, "%"),
  ];
  return parts.flat().filter(Boolean).join(", ") || "none";
}

function contributors(view, set) {
  if (!CONFIG.exposure.contributions) {
    return note("For the trades behind this set's EAD, set ", element("code", "exposure.contributions: true"), ".");
  }
  const rows = rowsOf("contributions", { ...chosenCase(view), netting_set: view.set });
  if (!rows.length) {
    const command = `${showCommand("contributions", view)} --netting-set NAME`;
    return known(set.ead) && leftOut(`This page lacks the contributors to ${view.set} on ${view.month}.`, command);
  }
  const hasCva = rows.some((row) => known(row.cva));
  const others = { label: "Other trades", ead: set.ead - sum(rows, "ead"), cva: set.cva - sum(rows, "cva") };
  const columns = [
    textColumn("Trade", (row) => row.label ?? (row.trade_id || "Left over by collateral")),
    moneyColumn(`Contribution to EAD (${CURRENCY})`, "ead", signedMoney),
    { title: "Share of EAD (%)", cell: (row) => fixed((100 * row.ead) / set.ead, 1) },
    hasCva && moneyColumn(`Contribution to CVA (${CURRENCY})`, "cva", signedMoney),
  ];
  const footer = [rows[0].rows_of_set > rows.length && others, { ...set, label: "Netting set" }];
  return [
    element("h3", `Largest contributors to netting set ${view.set}`),
    table("contributors", columns.filter(Boolean), rows, { footer: footer.filter(Boolean) }),
    note("Contributions add up to the set's figure. A negative one marks a hedge: to unwind it would raise EAD."),
  ];
}
