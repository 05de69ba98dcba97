/* Sizes, 2 of them */
const unsigned long sizes[] = {
    1031UL, 0x805,
};
