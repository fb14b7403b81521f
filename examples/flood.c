/* This program floods a message from node 0. It sends the same messages as flood.py.
 *
 *   cc -o flood examples/flood.c && netmend run grid:8x8 -p exec:./flood
 *
 * The program needs so little of each request that it searches the line, and parses no JSON.
 */
#define _POSIX_C_SOURCE 200809L
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Return where the value of a key starts in a request. Only a message or an input could contain
 * the key's text by accident, and those come after all the keys that this program looks for. */
static const char *value_of(const char *line, const char *key) {
    const char *at = strstr(line, key) + strlen(key);
    return at + strspn(at, ": ");
}

int main(void) {
    char *line = NULL;
    size_t room = 0;
    bool is_source = false, has_heard = false;
    while (getline(&line, &room, stdin) > 0) {
        if (strncmp(value_of(line, "\"type\""), "\"init\"", 6) == 0) {
            is_source = atol(value_of(line, "\"id\"")) == 0;
            puts("{}");
        } else if (!has_heard && (is_source || value_of(line, "\"mail\"")[1] != ']')) {
            has_heard = true;
            puts("{\"broadcast\": \"news\", \"log\": \"heard the news\"}");
        } else {
            puts("{}");
        }
        fflush(stdout); /* Output to a pipe is buffered, and netmend waits for each answer. */
    }
    free(line);
    return 0;
}
