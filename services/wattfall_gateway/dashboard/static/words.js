// The market's names and times, as a reader sees them. Times are Central, whatever the browser's zone.

const NAMES = {
  ach: "ACH", awarded_mw: "Awarded MW", limit_mw: "Limit MW", flow_mw: "Flow MW", overload_mw: "Overload MW",
  balancing_refund: "Balancing account", card: "CARD", card_refund: "Auction revenue", card_true_up: "CARD true-up",
  counter_party: "Firm", crr_id: "CRR", crrah: "CRR holder", cut_off: "Cut-off", dam: "DAM", die: "DIE", fce: "FCE",
  crr_sale: "Sale of CRRs", crr_sale_estimate: "Sale of CRRs, estimated",
  fceobl: "FCEOBL", fceopt: "FCEOPT", mw: "MW", mwh: "MWh", moved_mw: "Moved MW", obligation_mwh: "Obligation MWh", ok: "OK",
  option_mwh: "Option MWh", oversold_mw: "Oversold MW", pcrr: "PCRR", pwa: "PWA", pwa_day: "PWA day", pwacp: "PWACP", qse: "QSE",
  aclc: "ACLC", acld: "ACLD", eal: "EAL", mce: "MCE", pul: "PUL", tpe: "TPE", tpea: "TPEA", tpes: "TPES",
  rtm: "RTM", short_pay: "Short-pay", write_off: "Write off",
};
const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
const WEEKDAYS = "Sun Mon Tue Wed Thu Fri Sat".split(" ");
const DAY = 86_400_000;

export function named(word) {
  if (Object.hasOwn(NAMES, word)) return NAMES[word];
  const spaced = word.replace(/_id$/, "").replace(/[_-]/g, " ");
  return spaced.charAt(0).toUpperCase() + spaced.slice(1);
}

/**
 * The ways in which the books may write a text that a page shows, such as −1,250.50, 2025-06-11 17:00 or Paid out.
 * `texts` are a table's own words.
 */
export function spellings(text, texts = {}) {
  const shown = text.toLowerCase();
  const number = /^[-−+$]*[\d,.]+%?$/.test(shown) ? shown.replace(/[,$%+]/g, "").replace("−", "-") : shown;
  const words = Object.entries({ ...NAMES, ...texts }).filter(([, it]) => shown.length > 2 && it.toLowerCase().includes(shown)).map(([it]) => it);
  // A kind of input is written without spaces, but numbers that stand apart are not one number.
  const joined = ["_", "-", ...(/\d/.test(shown) ? [] : [""])].map((it) => shown.replaceAll(" ", it));
  return [...new Set([shown, number, shown.replace(/(-\d\d) (?=\d)/, "$1t"), ...joined, ...words])].filter(Boolean);
}

export const counted = (count, one, many = `${one}s`) => `${count.toLocaleString("en-US")} ${count === 1 ? one : many}`;
export const clock = (time) => time.slice(11, 16);
/** Any text, with the times in it cut to the minute. */
export const stamp = (text) => text.replace(/(\d{4}-\d\d-\d\d)T(\d\d:\d\d):[\d.]+-0[56]:00/g, "$1 $2");
export const shortDay = (date) => `${Number(date.slice(8, 10))} ${MONTHS[date.slice(5, 7) - 1]}`;
export const weekday = (date) => `${WEEKDAYS[new Date(date.slice(0, 10)).getUTCDay()]} ${shortDay(date)}`;
export const longDay = (date) => `${shortDay(date)} ${date.slice(0, 4)}`;
export const shortMonth = (month) => `${MONTHS[month.slice(5, 7) - 1]} ${month.slice(0, 4)}`;
export const daysAfter = (date, days) => new Date(Date.parse(date) + days * DAY).toISOString().slice(0, 10);
export const daysBetween = (from, to) => (Date.parse(to) - Date.parse(from)) / DAY;

export function timeBetween(from, to) {
  const minutes = Math.max(0, Math.round((Date.parse(to) - Date.parse(from)) / 60_000));
  const hours = Math.floor(minutes / 60);
  if (hours >= 24) return `${Math.floor(hours / 24)} d ${hours % 24} h`;
  return [hours && `${hours} h`, minutes % 60 && `${minutes % 60} min`].filter(Boolean).join(" ") || "Now";
}
