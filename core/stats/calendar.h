/* Days of the Gregorian calendar. */
#ifndef TW_STATS_CALENDAR_H
#define TW_STATS_CALENDAR_H

#include <stdbool.h>

typedef struct {
    int year, month, day;
} tw_date;

static inline int tw_days_in_month(int year, int month) {
    if (month == 2)
        return year % 4 == 0 && (year % 100 != 0 || year % 400 == 0) ? 29 : 28;
    return month == 4 || month == 6 || month == 9 || month == 11 ? 30 : 31;
}

static inline bool tw_date_exists(tw_date date) {
    return date.year >= 1 && date.month >= 1 && date.month <= 12 && date.day >= 1 &&
           date.day <= tw_days_in_month(date.year, date.month);
}

/* Consecutive days have consecutive numbers. Years are counted from March, which puts the leap day last. */
static inline int tw_day_number(tw_date date) {
    const int year = date.year - (date.month < 3);
    const int month = (date.month + 9) % 12;
    return 365 * year + year / 4 - year / 100 + year / 400 + (153 * month + 2) / 5 + date.day;
}

#endif
