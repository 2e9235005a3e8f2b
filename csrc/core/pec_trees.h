/* Boosted trees as tables of integers. Every tree is complete, so no node names its children. */
#ifndef PEC_TREES_H
#define PEC_TREES_H

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* A leaf is log-odds with this many fraction bits. */
#define PEC_LEAF_BITS 12

/* Counted from 1, node n leads to node 2 n, or to 2 n + 1 if the input exceeds the threshold. */
typedef struct {
    uint16_t input;
    int16_t threshold;
} pec_node_t;

typedef struct {
    const pec_node_t *nodes; /* 2^depth - 1 for each tree, level by level */
    const int16_t *leaves;   /* 2^depth for each tree */
    uint32_t count;          /* of trees: below 2^16, so that a sum fits */
    uint32_t depth;          /* 1 or more */
} pec_trees_t;

/* The sum of the leaves that these inputs reach. */
int32_t pec_trees_sum(const pec_trees_t *trees, const int16_t *inputs);

#ifdef __cplusplus
}
#endif

#endif
