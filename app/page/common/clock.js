// A plan's times on the plant's clock, whatever zone the browser is in.

import { amount } from "./words.js";

const MINUTE = 60_000;
const HOUR = 60 * MINUTE;
const DAY = 24 * HOUR;
const UNITS = { seconds: 1000, minutes: MINUTE, hours: HOUR, days: DAY };
const SHORT = { seconds: "s", minutes: "min", hours: "h", days: "d" };
const TICKS = [
  ...[1, 5, 15].map((minutes) => minutes * MINUTE),
  ...[1, 3, 6, 12].map((hours) => hours * HOUR),
  ...[1, 2, 3].map((days) => days * DAY),
];
const A_MONDAY = 4 * DAY;
const LAST = Date.UTC(9999, 0, 1);
const ISO =
  /^(\d{4})-?(\d\d)-?(\d\d)(?:.(\d\d):?(\d\d)?:?([\d.]+)?\s*(?:(z)|([+-])(\d\d):?(\d\d)?)?)?/i;
const WEEKDAYS = "Sun Mon Tue Wed Thu Fri Sat".split(" ");
const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");

/** Gives a moment's reading on the zone's wall clock, as a Date to be read in UTC. */
function wallClock(timeZone) {
  const format = new Intl.DateTimeFormat("en-US", { timeZone, timeZoneName: "longOffset" });
  return (ms) => {
    const [, sign, hours = 0, minutes = 0] = format.format(ms).match(/GMT(?:(.)(\d+):(\d+))?/);
    return new Date(ms + (sign === "+" ? 1 : -1) * (hours * HOUR + minutes * MINUTE));
  };
}

/** The moment at which the wall clock first shows a time, which is given as if it were in UTC. */
function whenItShows(local, wall) {
  const [first, second] = [local - DAY, local + DAY].map((near) => local - (wall(near) - near));
  return Number(wall(first)) !== local && Number(wall(second)) === local ? second : first;
}

/** A timestamp or a date of a problem, in milliseconds. */
function parsed(text, dayEnd, wall) {
  const [, year, month, day, hours, minutes, seconds, utc, sign, ...offset] = ISO.exec(text) ?? [];
  const length = (h = 0, m = 0, s = 0) => h * HOUR + m * MINUTE + s * 1000;
  const time = hours === undefined && dayEnd ? DAY : length(hours, minutes, seconds);
  const local = Date.UTC(year, month - 1, day) + time;
  if (utc || Number.isNaN(local)) return local;
  return sign ? local - (sign === "+" ? 1 : -1) * length(...offset) : whenItShows(local, wall);
}

export function clockOf(problem, result) {
  const unit = problem.time_unit ?? "minutes";
  const instants = [...result.makespan.quantiles, ...result.orders.map((order) => order.deadline)];
  const known = instants.find((instant) => instant?.at);
  const lengths = { unit, unitsInDay: DAY / UNITS[unit], duration: (time) => duration(time, unit) };
  if (!known) return { ...lengths, ...undated(unit) };
  const start = Math.round((Date.parse(known.at) - known.time * UNITS[unit]) / 1000) * 1000;
  return { ...lengths, ...dated(unit, start, knownZone(problem.timezone)) };
}

/** Hours, not days: a day of work and a day on the clock differ. */
function duration(time, unit) {
  const ms = time * UNITS[unit];
  const fitting = ms >= 2 * HOUR ? "hours" : ms >= MINUTE ? "minutes" : "seconds";
  return `${amount(ms / UNITS[fitting])} ${SHORT[fitting]}`;
}

/** The ISO date that lies some days after another. */
export function daysAfter(date, days) {
  return new Date(Date.parse(date) + days * DAY).toISOString().slice(0, 10);
}

/** A browser's list of zones can be older than the service's. The note then says UTC. */
function knownZone(timeZone) {
  try {
    wallClock(timeZone);
    return timeZone;
  } catch {
    return "UTC";
  }
}

function undated(unit) {
  const moment = (time) => `${amount(time)} ${SHORT[unit]}`;
  const roundedUp = (time) => {
    const scale = time >= 100 ? 1 : time >= 10 ? 10 : 100;
    return Math.ceil(time * scale - 1e-6) / scale;
  };
  return {
    dated: false,
    note: `Times in ${unit}`,
    day: () => "",
    moment,
    deadline: moment,
    promise: (time) => moment(roundedUp(time)),
    promised: roundedUp,
    span: (from, to) => `${moment(from)} to ${moment(to)}`,
    timeOf: (given) => given,
    ticks(from, to, most) {
      const power = 10 ** Math.floor(Math.log10((to - from) / most));
      const step = power * [1, 2, 5, 10].find((factor) => (to - from) / (power * factor) <= most);
      return multiples(from, to, step).map((time) => ({ time, label: moment(time) }));
    },
  };
}

function dated(unit, start, zone) {
  const wall = wallClock(zone);
  const ms = (time) => Math.round(start + time * UNITS[unit]);

  const hour = (date) => date.toISOString().slice(11, 16);
  const day = (date) => {
    const text = `${WEEKDAYS[date.getUTCDay()]} ${date.getUTCDate()} ${MONTHS[date.getUTCMonth()]}`;
    return Math.abs(date - start) < 180 * DAY ? text : `${text} ${date.getUTCFullYear()}`;
  };
  const read = (time, round) => wall(round(ms(time) / MINUTE) * MINUTE);
  const far = (time) => Math.abs(ms(time)) >= LAST;
  const words = (round, closing) => (time) => {
    if (far(time)) return time > 0 ? "far ahead" : "long ago";
    const date = read(time, round);
    // "Friday 00:00" would be read as a day more than an order due on Thursday has.
    if (closing && hour(date) === "00:00") return `${day(new Date(date - DAY))} 24:00`;
    return `${day(date)} ${hour(date)}`;
  };
  return {
    dated: true,
    note: `Times in ${zone}`,
    year: wall(start).getUTCFullYear(),
    day: (time) => (far(time) ? "" : day(wall(ms(time)))),
    moment: words(Math.round, false),
    deadline: words(Math.floor, true),
    promise: words(Math.ceil, true),
    /** As in "Mon 11 Jan 07:30–09:30". */
    span(from, to) {
      const [first, last] = [words(Math.round, false)(from), words(Math.round, true)(to)];
      if (Math.round(ms(from) / MINUTE) === Math.round(ms(to) / MINUTE)) return first;
      const sameDay = first.slice(0, -5) === last.slice(0, -5);
      return sameDay ? `${first}–${last.slice(-5)}` : `${first} to ${last}`;
    },
    /** The time of a moment in the problem. With `dayEnd`, a bare date is the end of that day. */
    timeOf: (given, dayEnd) =>
      typeof given === "string" ? (parsed(given, dayEnd, wall) - start) / UNITS[unit] : given,
    /** The promise for a time, as an order's deadline. */
    promised: (time) => new Date(Math.ceil(ms(time) / MINUTE) * MINUTE).toISOString(),
    /** The local date and time of day, as in ["2027-01-12", "16:00"]. */
    parts(time) {
      return far(time) ? ["", ""] : read(time, Math.floor).toISOString().slice(0, 16).split("T");
    },
    ticks(from, to, most) {
      if (far(from) || far(to)) return [];
      const least = (ms(to) - ms(from)) / most;
      const step = TICKS.find((size) => size >= least) ?? 7 * DAY * Math.ceil(least / (7 * DAY));
      const [first, last] = [from, to].map((time) => wall(ms(time)) - A_MONDAY);
      return multiples(first, last, step).map((since) => {
        const local = since + A_MONDAY;
        const date = new Date(local);
        return {
          time: (whenItShows(local, wall) - start) / UNITS[unit],
          label: local % DAY ? hour(date) : day(date),
          midnight: local % DAY === 0,
        };
      });
    },
  };
}

function multiples(from, to, step) {
  const first = Math.ceil(from / step);
  return Array.from({ length: Math.floor(to / step) - first + 1 }, (_, n) => (first + n) * step);
}
