#ifndef TW_BASE_VERSION_H
#define TW_BASE_VERSION_H

/* Part of every cache key. Raise it with any change that alters a simulated number, however slightly. */
#define TW_VERSION "0.2.0"

#endif
