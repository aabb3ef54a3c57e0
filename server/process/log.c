#include "server/process/log.h"

#include <stdio.h>
#include <time.h>

#include "server/formats/json/json.h"

tw_timestamp tw_time_now(void) {
    struct timespec now;
    struct tm parts;
    tw_timestamp stamp;
    clock_gettime(CLOCK_REALTIME, &now);
    const size_t length =
        strftime(stamp.text, sizeof stamp.text, "%Y-%m-%dT%H:%M:%S", gmtime_r(&now.tv_sec, &parts));
    snprintf(stamp.text + length, sizeof stamp.text - length, ".%03dZ", (int)(now.tv_nsec / 1000000));
    return stamp;
}

double tw_seconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

tw_request_id *tw_current_request(void) {
    static _Thread_local tw_request_id id;
    return &id;
}

tw_bytes tw_log_begin(const char *level, const char *event) {
    tw_bytes line = {0};
    tw_bytes_format(&line, "{\"time\":\"%s\",\"level\":\"%s\",\"event\":\"%s\"", tw_time_now().text, level,
                    event);
    if (*tw_current_request()->text)
        tw_log_text(&line, "request_id", tw_current_request()->text);
    return line;
}

void tw_log_text(tw_bytes *line, const char *key, const char *text) {
    tw_bytes_format(line, ",\"%s\":", key);
    tw_json_write_text(text, line);
}

void tw_log_number(tw_bytes *line, const char *key, double number) {
    tw_bytes_format(line, ",\"%s\":%.10g", key, number);
}

void tw_log_end(tw_bytes *line) {
    tw_bytes_text(line, "}\n");
    if (!line->failed)
        fwrite(line->data, 1, line->length, stderr);
    tw_bytes_free(line);
}

void tw_log(const char *level, const char *event, const char *format, ...) {
    char message[1400];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    tw_bytes line = tw_log_begin(level, event);
    tw_log_text(&line, "message", message);
    tw_log_end(&line);
}
