// Whether arrays share memory. Comparing their first and last addresses would not do: a ghost layer and its mirror
// image interleave, as do the components of a list of vectors.

// A multiple of `step`, from 0 to `most` times.
typedef struct {
    long long step, most;
} Term;

// Adds a term to a list that is sorted by step, longest first.
static void add_term(Term *terms, int *count, Term term)
{
    if (term.most == 0) return;
    int place = (*count)++;
    for (; place > 0 && terms[place - 1].step < term.step; place--) terms[place] = terms[place - 1];
    terms[place] = term;
}

// Adds a term for each axis of an array, in bytes, and gives the array's lowest address.
static long long add_axes(Term *terms, int *count, const halocline_array *array)
{
    long long lowest = (long long)(intptr_t)array->data;
    for (int a = 0; a < 3; a++) {
        const Term term = {llabs(array->stride[a]) * bytes_of(array->type), array->shape[a] - 1};
        if (array->stride[a] < 0) lowest -= term.step * term.most;
        add_term(terms, count, term);
    }
    return lowest;
}

static long long reach(const Term *terms, int count)
{
    return count == 0 ? 0 : terms->step * terms->most + reach(terms + 1, count - 1);
}

// Whether the terms can add up to `sum`. Slices of one array take a few tries. When the tries run out, it says yes.
static bool can_sum(const Term *terms, int count, long long sum, int *tries)
{
    if (sum < 0 || sum > reach(terms, count)) return false;
    if (sum == 0 || --*tries < 0) return true;
    Term term = *terms++;
    for (count--; count > 0 && terms->step == term.step; count--) term.most += terms++->most;
    const long long rest = reach(terms, count);
    for (long long n = sum > rest ? ceil_div(sum - rest, term.step) : 0; n <= term.most && n * term.step <= sum; n++) {
        if (can_sum(terms, count, sum - n * term.step, tries)) return true;
    }
    return false;
}

static bool is_empty(const halocline_array *array) { return !array->shape[0] || !array->shape[1] || !array->shape[2]; }

// They overlap if some steps up from the lowest byte of `a` meet some steps down from the highest byte of `b`.
static bool overlap(const halocline_array *a, const halocline_array *b)
{
    if (is_empty(a) || is_empty(b)) return false;
    Term terms[8];
    int count = 0, tries = 1000000;
    add_term(terms, &count, (Term){1, bytes_of(b->type) - 1});
    const long long lowest_b = add_axes(terms, &count, b), highest_b = lowest_b + reach(terms, count);
    add_term(terms, &count, (Term){1, bytes_of(a->type) - 1});
    const long long lowest_a = add_axes(terms, &count, a);
    return can_sum(terms, count, highest_b - lowest_a, &tries);
}

// Whether two entries of an array might be one, because its axes do not nest.
static bool overlaps_itself(const halocline_array *array)
{
    Term terms[3];
    int count = 0;
    if (!is_empty(array)) add_axes(terms, &count, array);
    for (int n = 0; n < count; n++) {
        if (terms[n].step <= reach(terms + n + 1, count - n - 1)) return true;
    }
    return false;
}
