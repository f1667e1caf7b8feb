"""Plain data that every layer shares: records, calendars, cases, hydro systems, options and errors."""
