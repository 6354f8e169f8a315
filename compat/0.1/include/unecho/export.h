#ifndef UNECHO_EXPORT_H_
#define UNECHO_EXPORT_H_

/* Marks what the shared library exports. Everything else is hidden. */
#if defined(__GNUC__)
#define UNECHO_API __attribute__((visibility("default")))
#else
#define UNECHO_API
#endif

#endif /* UNECHO_EXPORT_H_ */
