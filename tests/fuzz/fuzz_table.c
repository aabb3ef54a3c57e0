/* The table reader, from the body as it arrives. A table that is accepted must be UTF-8, and survive storage.
 *
 * The first line of an input is a letter for its wrapping, and then upload options as JSON. The target does
 * the compressing, since a mutated file seldom passes its checksum: 'g' is gzip, 'x' packs the parts of a
 * workbook, which are divided by '~', and 'z' then damages that archive. 'a' packs such parts as the files of
 * a zip archive, and 'd' damages that. 'm' declares a multipart form.
 *
 * A table is then appended to itself, and read as observations with the fields in the option `reading`. */
#include <sodium.h>
#include <unistr.h>
#include <zip.h>
#include <zlib.h>

#include "server/formats/envelope.h"
#include "server/formats/upload.h"
#include "server/records/observations.h"
#include "tests/fuzz/fuzz.h"

enum {
    MOST_BYTES = 1 << 16
};

static tw_contract contract;

int LLVMFuzzerInitialize(int *count, char ***arguments) {
    (void)count;
    (void)arguments;
    tw_error error;
    INSIST(tw_process_setup(&error) == TW_OK && tw_contract_load(&contract, &error) == TW_OK);
    return 0;
}

static void pack_gzip(const char *text, size_t length, tw_bytes *body) {
    z_stream stream = {.next_in = (Bytef *)text, .avail_in = (uInt)length};
    INSIST(deflateInit2(&stream, 1, Z_DEFLATED, 16 + 9, 1, Z_DEFAULT_STRATEGY) == Z_OK);
    stream.avail_out = (uInt)deflateBound(&stream, length);
    INSIST(tw_bytes_reserve(body, stream.avail_out));
    stream.next_out = (Bytef *)body->data;
    INSIST(deflate(&stream, Z_FINISH) == Z_STREAM_END);
    body->length = stream.total_out;
    deflateEnd(&stream);
}

static const char *const workbook_paths[] = {"xl/sheet.xml",
                                             "xl/strings.xml",
                                             "xl/styles.xml",
                                             "xl/workbook.xml",
                                             "xl/_rels/workbook.xml.rels",
                                             "_rels/.rels",
                                             NULL};
static const char *const archive_paths[] = {"a.csv", "x/a.txt", "x/b.dly", NULL};

static void pack_zip(const char *const *paths, char *parts, tw_bytes *body) {
    zip_source_t *file = zip_source_buffer_create(NULL, 0, 0, NULL);
    zip_t *zip = zip_open_from_source(file, ZIP_TRUNCATE, NULL);
    INSIST(zip);
    zip_source_keep(file);
    for (size_t i = 0; paths[i] && (*parts || paths == workbook_paths || i == 0); i++) {
        char *rest = cut(parts, '~');
        zip_file_add(zip, paths[i], zip_source_buffer(zip, parts, strlen(parts), 0), 0);
        zip_set_file_compression(zip, i, ZIP_CM_STORE, 0);
        zip_file_set_dostime(zip, i, 0, 33, 0);
        parts = rest;
    }
    INSIST(zip_close(zip) == 0 && zip_source_open(file) == 0 && tw_bytes_reserve(body, MOST_BYTES));
    body->length = (size_t)zip_source_read(file, body->data, MOST_BYTES);
    zip_source_close(file);
    zip_source_free(file);
}

static void wrap(char wrapping, char *text, size_t length, tw_bytes *body) {
    const uLong noise = crc32(0, (const Bytef *)text, (uInt)length);
    if (wrapping == 'g')
        pack_gzip(text, length, body);
    else if (wrapping == 'x' || wrapping == 'z')
        pack_zip(workbook_paths, text, body);
    else if (wrapping == 'a' || wrapping == 'd')
        pack_zip(archive_paths, text, body);
    else
        tw_bytes_append(body, text, length);
    if (wrapping == 'z' || wrapping == 'd')
        body->data[(noise >> 8) % body->length] = (char)noise;
    tw_bytes_append(body, "", 0);
}

static void read_in_a_role(const tw_bytes *stored, const cJSON *reading, tw_arena *arena) {
    const size_t room = sodium_base64_encoded_len(stored->length, sodium_base64_VARIANT_ORIGINAL);
    cJSON *tables = cJSON_CreateObject();
    cJSON *hashes = cJSON_CreateObject();
    tw_put_text(hashes, "t", "t");
    tw_put_text(tables, "t",
                sodium_bin2base64(TW_NEW(arena, char, room), room, (const unsigned char *)stored->data,
                                  stored->length, sodium_base64_VARIANT_ORIGINAL));
    const tw_inputs inputs = {
        .hashes = hashes, .arena = arena, .warnings = &(tw_warnings){.arena = arena}, .tables = tables};
    tw_series series;
    tw_error error;
    if (tw_observations_read(&inputs, reading, "", (tw_series_wanted){0}, &series, &error) != TW_OK)
        insist_on_a_clear_refusal(&error);
}

static void check(const tw_table *table, const cJSON *reading, tw_arena *arena) {
    tw_bytes stored = {0};
    tw_table again;
    tw_error error;
    tw_table_encode(table, &stored);
    INSIST(!u8_check((const uint8_t *)stored.data, stored.length));
    INSIST(tw_table_decode((tw_text){stored.data, stored.length}, arena, &again, &error) == TW_OK);
    INSIST(again.rows == table->rows && again.columns == table->columns);
    for (size_t i = 0; i < table->rows * table->columns; i++)
        INSIST(strcmp(again.cells[i], table->cells[i]) == 0);
    tw_table_describe(table, cJSON_CreateObject());
    if (reading)
        read_in_a_role(&stored, reading, arena);
    tw_bytes_free(&stored);
}

static const cJSON *if_valid(cJSON *json, const char *schema) {
    tw_error error;
    return json && tw_validate(&contract, tw_get(contract.schemas, schema), json, "field", &error) == TW_OK
               ? json
               : NULL;
}

static void upload_twice(tw_text body, const char *options_text, tw_arena *arena) {
    cJSON *options = NULL;
    tw_error error;
    if (tw_json_parse((tw_text){options_text, strlen(options_text)}, &options, &error) != TW_OK)
        options = NULL;
    cJSON *fields = cJSON_DetachItemViaPointer(options, tw_get(options, "reading"));
    const cJSON *reading = if_valid(fields, "DependenceAnalysisRequest");
    tw_upload upload = {.options = if_valid(options, "UploadQuery"), .most = MOST_BYTES};
    tw_table tables[2];
    for (size_t i = 0; i < TW_COUNT(tables); i++) {
        tw_warnings warnings = {.arena = arena};
        cJSON *description = cJSON_CreateObject();
        if (tw_upload_take(&upload, body, &tables[i], description, &warnings, &error) != TW_OK) {
            insist_on_a_clear_refusal(&error);
            return;
        }
        INSIST(tables[i].rows == (i + 1) * tables[0].rows);
        check(&tables[i], tw_text_is(reading, "dataset", "t") ? reading : NULL, arena);
        tw_put_text(description, "name", "t");
        tw_put_count(description, "rows", tables[i].rows);
        tw_put_warnings(description, &warnings);
        upload.earlier = &tables[i];
        upload.earlier_description = description;
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    tw_arena arena = {0};
    tw_json_use(&arena);
    char *first_line = terminated(data, size, &arena);
    char *text = cut(first_line, '\n');
    tw_bytes body = {0};
    wrap(*first_line, text, size - (size_t)(text - first_line), &body);
    tw_error error;
    if (tw_unwrap(&body, *first_line == 'm' ? "multipart/form-data; boundary=b" : "", MOST_BYTES, &error) ==
        TW_OK)
        upload_twice((tw_text){body.data, body.length}, first_line + (*first_line != '\0'), &arena);
    else
        insist_on_a_clear_refusal(&error);
    tw_bytes_free(&body);
    tw_arena_free(&arena);
    return 0;
}
