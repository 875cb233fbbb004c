// CVA and the other valuation adjustments, their capital, what they are sensitive to, and the credit curves.

const ADJUSTMENTS = { cva: "CVA", dva: "DVA", fca: "Funding cost", fba: "Funding benefit", mva: "Cost of initial margin" };
const RISKS = {
  credit: ["Credit", "+1 bp on a CDS quote"],
  rates: ["Rates", "+1 bp on zero rates"],
  fx: ["FX", "+1% on a currency"],
  volatility: ["Volatility", "× 1.01"],
};

function hasAdjustments() {
  const columns = columnsOf("counterparties");
  const given = Object.keys(ADJUSTMENTS).some((name) => columns.get(name)?.values.some(known));
  return given || Boolean(REPORT.tables.cva_capital || REPORT.tables.credit_curves);
}

function adjustmentsSection(view) {
  return [
    context(`${caseLabel(view)} · ${CURRENCY}`),
    missingBook(view) ?? [adjustmentTable(view), cvaCapital(view), sensitivities(view)],
    creditCurve(view),
  ];
}

function adjustmentTable(view) {
  const rows = largestFirst(rowsOf("counterparties", chosenCase(view)).filter(isLive), (row) => row.cva);
  const given = Object.keys(ADJUSTMENTS).filter((name) => rows.some((row) => known(row[name])));
  if (!given.length) {
    const isForecast = caseOf(view.month, view.model).measure === "real-world";
    return nothing(isForecast ? `${view.model} is a real-world model, which prices nothing.` : "No credit is given.");
  }
  const [total] = rowsOf("totals", chosenCase(view));
  const columns = [
    counterpartyColumn("Counterparty"),
    ...given.map((name) => moneyColumn(ADJUSTMENTS[name], name)),
    rows.some((row) => known(row.cva_se)) && moneyColumn("Monte Carlo error of CVA", "cva_se"),
  ];
  return [
    table("adjustments", columns.filter(Boolean), rows, {
      footer: [{ ...total, label: "Whole book" }],
      chosen: (row) => row.counterparty === view.counterparty,
    }),
    note(
      "Each is a size, with no sign. ",
      given.includes("dva") && given.includes("fba") && "DVA and the funding benefit overlap, so do not add them up. ",
      given.some((name) => !known(total[name])) &&
        `${NO_FIGURE} marks a figure that lacks its credit or needs a longer grid. It leaves the total empty too.`,
    ),
    rows.length < total.counterparties &&
      leftOut(selectionText(rows.length, total.counterparties), showCommand("counterparties", view)),
  ];
}

/** There is one for a date, filed under the current model. */
function cvaCapital(view) {
  const totals = rowsOf("cva_capital_totals", { as_of: view.month });
  const total = totals.find((row) => row.model === view.model) ?? totals[0];
  if (!total) return null;
  const rows = largestFirst(rowsOf("cva_capital", { as_of: view.month, model: total.model }), (row) => row.capital);
  const columns = [
    counterpartyColumn("Counterparty"),
    { title: "Risk weight (%)", cell: (row) => fixed(100 * row.risk_weight, 1) },
    moneyColumn("Stand-alone, model", "scva"),
    moneyColumn("Capital, model", "capital"),
    moneyColumn("Stand-alone, SA-CCR", "scva_sa_ccr"),
    moneyColumn("Capital, SA-CCR", "capital_sa_ccr"),
  ];
  return [
    element("h3", "CVA capital"),
    table("cva-capital", columns, rows, {
      footer: [{ ...total, label: "Whole book" }],
      chosen: (row) => row.counterparty === view.counterparty,
    }),
    note(
      `Basel's reduced basic approach, on the EAD of the model ${REPORT.rwaModels[view.month] ?? total.model} and on SA-CCR's. `,
      "A counterparty's capital is its share of the whole book's.",
    ),
  ];
}

function sensitivities(view) {
  const book = rowsOf("sensitivity_totals", chosenCase(view));
  if (!book.length) {
    if (REPORT.tables.sensitivity_totals)
      return note(`This page has sensitivities for the latest ${DATE} only, under the models that price.`);
    return note("For hedges, set ", element("code", "xva.sensitivities: true"), ".");
  }
  const own = rowsOf("sensitivities", { ...chosenCase(view), counterparty: view.counterparty });
  const whose = [
    ["book", "the whole book", book],
    ["own", view.counterparty, own],
  ].filter(([, , rows]) => rows.length);
  return [
    element("h3", "Sensitivities"),
    sideBySide(whose.map(([name, title, rows]) => sensitivityTable(`sensitivities-${name}`, title, rows))),
    note(
      "The largest first. The shocks are: ",
      `${Object.values(RISKS).map(([risk, shock]) => `${risk}, ${shock}`).join("; ")}. `,
      "The model's parameters are otherwise held. ",
      !known(rowsOf("totals", chosenCase(view))[0].cva) && "Some counterparties have no CVA, and are missing here.",
    ),
  ];
}

function sensitivityTable(name, title, rows) {
  const given = Object.keys(ADJUSTMENTS).filter((figure) => rows.some((row) => row[`${figure}_change`]));
  const columns = [
    textColumn("Risk", (row) => [RISKS[row.risk]?.[0] ?? row.risk, row.name, row.tenor].join(" ").trim()),
    ...given.map((figure) => moneyColumn(ADJUSTMENTS[figure], `${figure}_change`, signedMoney)),
  ];
  const largest = largestFirst(rows, (row) => Math.abs(row[`${given[0]}_change`]));
  return element("figure", element("figcaption", `Changes for ${title}`), table(name, columns, largest));
}

function creditCurve(view) {
  const points = rowsOf("credit_curves", { as_of: view.month });
  if (!points.length) return null;
  const names = distinct(points, "name").sort(BY_NAME);
  const own = rowsOf("curve_owners", { counterparty: view.counterparty })[0]?.credit_curve;
  const curve = [view.curve, own, names[0]].find((name) => names.includes(name));
  const rows = points.filter((row) => row.name === curve);
  const x = [view.month, ...datesOf(rows)];
  const hazard = line("Hazard rate", x, pluck([rows[0], ...rows], "hazard_rate", 100), BLUE, { shape: "vh" });
  const survival = line("Survival", x, [100, ...pluck(rows, "survival", 100)], GREEN);
  const layout = (title, more) => ({ x: DATE_AXIS, y: { title, hoverformat: ".2f", ...more }, showlegend: false });
  return [
    element("h3", "Credit curves"),
    element("div.controls", selector("Curve", "curve", names, { curve })),
    sideBySide(
      chart("hazard", `Hazard rate of ${curve}`, [hazard], layout("Per year (%)", { rangemode: "tozero" })),
      chart("survival", `Survival of ${curve}`, [survival], layout("Chance (%)")),
    ),
  ];
}
