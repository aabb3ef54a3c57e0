/* The XML files in a zip archive, read as streams of elements. Names come without their prefixes. */
#ifndef TW_FORMATS_XLSX_ZIPPED_XML_H
#define TW_FORMATS_XLSX_ZIPPED_XML_H

#include "server/formats/envelope.h"

#define TW_BAD_WORKBOOK(error, ...) TW_FAIL(error, TW_UNREADABLE, "bad_workbook", __VA_ARGS__)

typedef struct {
    struct zip *zip;
    tw_budget *budget;
} tw_archive;

/* Either may be NULL. `text` is what came since the last tag: the content of an element with no children. */
typedef struct {
    tw_status (*open)(void *context, const char *name, const char **attributes, tw_error *error);
    tw_status (*close)(void *context, const char *name, const char *text, tw_error *error);
} tw_xml_visitor;

/* The bytes must last until the archive is closed. */
tw_status tw_archive_open(tw_text bytes, tw_budget *budget, tw_archive *archive, tw_error *error);
void tw_archive_close(tw_archive *archive);
bool tw_archive_has(const tw_archive *archive, const char *path);
tw_status tw_archive_visit(tw_archive *archive, const char *path, tw_xml_visitor visitor, void *context,
                           tw_error *error);

/* "" if there is none. */
const char *tw_xml_attribute(const char **attributes, const char *name);

#endif
