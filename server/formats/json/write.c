#include <math.h>

#include "server/formats/json/json.h"
#include "server/formats/values.h"

/* Messages may quote bytes from a request, or be cut in mid-character; those become U+FFFD. */
void tw_json_write_text(const char *text, tw_bytes *out) {
    tw_bytes_text(out, "\"");
    while (*text) {
        size_t plain = 0;
        while ((unsigned char)text[plain] >= ' ' && text[plain] != '"' && text[plain] != '\\' &&
               tw_utf8_length(text + plain) > 0)
            plain += tw_utf8_length(text + plain);
        tw_bytes_append(out, text, plain);
        text += plain;
        if (*text == '"' || *text == '\\')
            tw_bytes_format(out, "\\%c", *text);
        else if (*text)
            tw_bytes_format(out, "\\u%04x", (unsigned char)*text < ' ' ? (unsigned)*text : 0xfffdU);
        text += *text != '\0';
    }
    tw_bytes_text(out, "\"");
}

/* Whether a node holds an object or a matrix row, at any depth. */
static bool holds_records(const cJSON *node) {
    for (const cJSON *child = node->child; child; child = child->next)
        if (cJSON_IsObject(child) || cJSON_IsRaw(child) || holds_records(child))
            return true;
    return false;
}

static void write_node(const cJSON *node, int indent, tw_bytes *out);

/* `indent` is negative for the compact form. */
static void write_container(const cJSON *node, int indent, tw_bytes *out) {
    const bool is_object = cJSON_IsObject(node);
    const bool on_lines = indent >= 0 && node->child && (indent == 0 || holds_records(node));
    tw_bytes_text(out, is_object ? "{" : "[");
    for (const cJSON *child = node->child; child; child = child->next) {
        if (child != node->child)
            tw_bytes_text(out, indent < 0 || on_lines ? "," : ", ");
        if (on_lines)
            tw_bytes_format(out, "\n%*s", indent + 2, "");
        if (is_object) {
            tw_json_write_text(child->string, out);
            tw_bytes_text(out, indent < 0 ? ":" : ": ");
        }
        write_node(child, indent < 0 ? indent : indent + 2, out);
    }
    if (on_lines)
        tw_bytes_format(out, "\n%*s", indent, "");
    tw_bytes_text(out, is_object ? "}" : "]");
}

static void write_node(const cJSON *node, int indent, tw_bytes *out) {
    if (!node)
        out->failed = true;
    else if (cJSON_IsObject(node) || cJSON_IsArray(node))
        write_container(node, indent, out);
    else if (cJSON_IsString(node))
        tw_json_write_text(node->valuestring, out);
    else if (cJSON_IsRaw(node) || (cJSON_IsNumber(node) && node->valuestring))
        tw_bytes_text(out, node->valuestring);
    else if (cJSON_IsBool(node))
        tw_bytes_text(out, cJSON_IsTrue(node) ? "true" : "false");
    else
        tw_bytes_text(out, cJSON_IsNumber(node) && isfinite(node->valuedouble)
                               ? tw_format_number(node->valuedouble).text
                               : "null");
}

void tw_json_write(const cJSON *json, bool pretty, tw_bytes *out) {
    write_node(json, pretty ? 0 : -1, out);
    if (pretty)
        tw_bytes_text(out, "\n");
}

const char *tw_json_print(const cJSON *json) {
    tw_arena *arena = tw_json_arena();
    tw_bytes bytes = {0};
    tw_json_write(json, false, &bytes);
    arena->failed |= bytes.failed;
    const char *text = bytes.failed ? NULL : TW_COPY(arena, bytes.data, bytes.length + 1);
    tw_bytes_free(&bytes);
    return text ? text : "";
}
