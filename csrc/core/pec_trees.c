#include "pec_trees.h"

#include "pec_inline.h"

PEC_NEVER_INLINE uint32_t leaf_of(const pec_node_t *nodes, const int16_t *inputs, uint32_t splits) {
    uint32_t at = 0;
    do {
        const pec_node_t *node = &nodes[at];
        at = 2u * at + 1u;
        if (inputs[node->input] > node->threshold) {
            at++;
        }
    } while (at < splits);
    return at - splits;
}

int32_t pec_trees_sum(const pec_trees_t *trees, const int16_t *inputs) {
    const uint32_t splits = (UINT32_C(1) << trees->depth) - 1u;
    const pec_node_t *nodes = trees->nodes;
    const int16_t *leaves = trees->leaves;
    int32_t sum = 0;
    for (uint32_t left = trees->count; left > 0; left--) {
        sum += leaves[leaf_of(nodes, inputs, splits)];
        nodes += splits;
        leaves += splits + 1u;
    }
    return sum;
}
