#include "pec_trees.h"

int32_t pec_trees_sum(const pec_trees_t *trees, const int16_t *inputs) {
    const uint32_t splits = (UINT32_C(1) << trees->depth) - 1u;
    const pec_node_t *nodes = trees->nodes;
    const int16_t *leaves = trees->leaves;
    int32_t sum = 0;
    for (uint32_t left = trees->count; left > 0; left--) {
        uint32_t at = 0;
        do {
            /* The sign of the difference, because a Cortex-M0 would branch for a comparison. */
            const int32_t room = nodes[at].threshold - inputs[nodes[at].input];
            at = 2u * at + 1u + ((uint32_t)room >> 31);
        } while (at < splits);
        sum += leaves[at - splits];
        nodes += splits;
        leaves += splits + 1u;
    }
    return sum;
}
