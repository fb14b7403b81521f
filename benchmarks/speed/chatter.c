/* This node program only sends one message to its first neighbour in every round. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

int main(void) {
    char line[4096];
    while (fgets(line, sizeof line, stdin)) {
        const char *links = strstr(line, "[[");
        if (links)
            printf("{\"send\": [[%d, [0, 7]]], \"wake_in\": 1, \"output\": {\"a\": 1}}\n", atoi(links + 2));
        else
            puts("{}");
        fflush(stdout);
    }
}
