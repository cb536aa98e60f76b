#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# The oracle is worth something only if it notices a broken engine.

# shellcheck source=harness.sh
. "$(dirname "$0")/../harness.sh"

# assert_caught MUTANT REGEX: the comparison fails, and says why.
assert_caught() {
	assert_status 1 "$TEST_DIR/mutants/$1" random_programs
	assert_match "$stdout" "$2"
	grep -o 'TE_SEED=[0-9]*' <<<"$stdout"
}

test_without_the_exploring_pass() {
	assert_caught no-exploring 'missed transaction'
}

test_without_the_relay() {
	assert_caught no-relay 'missed transaction'
}

test_without_detours() {
	assert_caught no-detours 'missed transaction|needless concession'
}

test_without_the_trial() {
	assert_caught no-trial 'needless concession'
}

test_without_exploring_for_a_partners_trial() {
	assert_caught no-origin 'needless concession'
}

test_without_validation() {
	assert_caught no-validation 'invalid commit|te_port_note_commit|show_queue'
}

test_without_validation_of_pools() {
	assert_caught no-pool-check 'invalid commit|te_lease|Assertion'
}

test_without_a_search_after_an_answer() {
	assert_caught no-second-look 'missed transaction'
}

test_without_the_line_at_a_pool() {
	assert_caught no-line 'invalid commit'
}

test_with_a_choice_that_looks_only_for_senders() {
	assert_caught wrong-glance 'missed transaction|needless concession'
}

test_with_a_choice_that_skips_alternatives() {
	assert_caught short-shuffle 'missed transaction|needless concession'
}

test_with_a_kept_sync_that_nobody_can_find_again() {
	assert_caught kept-unfound 'missed transaction|needless concession'
}

test_with_ranks_reversed() {
	assert_caught youngest-first 'invalid commit'
}

test_with_ranks_reversed_at_a_plain_barrier() {
	assert_caught plain-youngest 'invalid commit'
}

test_with_a_shortcut_that_does_not_name_the_sender() {
	assert_caught quick-send 'invalid commit'
}

test_with_a_shortcut_that_loses_the_message() {
	assert_caught quick-receive 'invalid commit'
}

test_with_a_shortcut_that_takes_what_has_gone_meanwhile() {
	assert_caught quick-take 'invalid commit|te_lease|Assertion'
}

test_with_a_shortcut_that_gives_nothing_back() {
	assert_caught quick-give 'invalid commit|missed transaction|wrong result'
}

test_with_a_shortcut_that_posts_to_a_full_queue() {
	assert_caught quick-post 'invalid commit'
}

test_without_a_look_whether_a_message_is_still_there() {
	assert_caught no-recheck 'invalid commit|Assertion'
}

test_without_telling_receivers_of_a_post() {
	assert_caught no-news 'missed transaction'
}

test_with_only_the_first_message_tried() {
	assert_caught always-blind 'missed transaction|needless concession'
}

test_with_every_failure_taken_for_a_refusal() {
	assert_caught all-refused 'missed transaction|needless concession'
}

test_with_a_shortcut_that_forgets_its_earlier_steps() {
	assert_caught quick-steps 'invalid commit|te_lease|Assertion'
}

test_with_a_straight_sync_that_forgets_its_earlier_steps() {
	assert_caught plain-steps 'invalid commit|missed transaction|te_lease|Assertion'
}

lost='missed transaction|needless concession'

test_with_values_never_told_apart() {
	assert_caught always-alike "$lost"
}

test_with_senders_never_told_apart() {
	assert_caught anyone-alike "$lost"
}

test_with_states_that_leave_out_variables() {
	assert_caught no-variables "$lost"
}

test_with_every_partner_counted_once() {
	assert_caught one-step-each "$lost"
}

test_with_posted_messages_not_counted() {
	assert_caught nothing-stored "$lost"
}

test_with_a_count_that_forgets_continuations() {
	assert_caught nothing-hidden "$lost"
}

test_with_a_count_that_goes_past_a_failure() {
	assert_caught no-escape "$lost"
}

test_with_a_bound_passed_on_by_any_relation() {
	assert_caught any-bound "$lost"
}

test_with_the_sides_of_a_comparison_mixed_up() {
	assert_caught same-sides "$lost"
}

test_with_a_detour_judged_without_its_continuations() {
	assert_caught plain-detours "$lost"
}

test_with_a_detour_judged_by_its_first_offer() {
	assert_caught one-detour "$lost"
}

test_with_a_slot_not_counted() {
	assert_caught one-slot-less "$lost"
}

test_with_a_trial_that_enters_no_answer() {
	assert_caught always-astray "$lost"
}

test_without_help_for_a_servers_client() {
	assert_caught always-thrifty "$lost"
}

test_with_different_answers_shared() {
	assert_caught any-literal "$lost|invalid commit"
}

run_tests "$@"
