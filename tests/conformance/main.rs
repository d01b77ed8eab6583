//! What every element must do, whatever its filter. The elements are found in the plugin, so a new
//! one is held to all of this without new test code.

#[path = "../support/mod.rs"]
mod support;

mod boxes;
mod buffers;
mod faults;
mod formats;
mod geometry;
mod inputs;
mod isolated;
mod kept;
mod live;
mod random;
mod second_input;
mod selection;
mod streams;
mod subject;

use libtest_mimic::{Arguments, Trial};

use subject::Subject;

type Check = fn(&Subject);

/// Names each check after its function.
macro_rules! checks {
    ($($module:ident: [$($check:ident),+ $(,)?]),+ $(,)?) => {
        [$($((concat!(stringify!($module), "::", stringify!($check)), $module::$check as Check)),+),+]
    };
}

fn main() {
    support::init();
    if isolated::run_child_job() {
        return;
    }
    let everywhere = checks! {
        formats: [every_format_is_filtered, layouts_agree, depths_agree],
        geometry: [
            tiny_and_odd_sizes, tile_seams_do_not_show, threads_leave_no_bands, padding_is_ignored,
            rows_do_not_wrap, borders_are_filtered, strides_from_the_meta, meta_larger_than_caps,
            crop_meta, fields_are_filtered_apart,
        ],
        buffers: [writable_memory_is_kept, shared_memory_is_spared, read_only_files_are_filtered_into_a_pool, times_flags_tags_and_metas_survive],
        live: [
            properties_read_back_and_work_at_their_limits, controller_drives_properties,
            flush_forgets_the_past, a_new_frame_rate_keeps_the_past, seeks, late_frames_are_dropped, sixteen_pipelines_finish,
        ],
        kept: [a_changed_setting_counts_at_once],
        faults: [short_buffer, lying_meta, oversized_frame],
        inputs: [
            a_meta_of_no_planes_says_nothing, the_meta_places_the_picture, padded_rows_need_no_meta,
            bad_layouts_are_refused, memory_may_be_shared_or_in_pieces,
            strides_reach_only_sinks_that_take_them,
        ],
        streams: [stream_identity_survives, an_early_end_blocks_no_input, segments_loop],
        random: [strides_and_threads_do_not_matter],
        isolated: [
            caps_changes_leak_nothing, memory_is_flat, state_cycles_add_no_threads,
            scratch_is_small_and_reused, a_stop_frees_the_scratch, decisions_are_logged,
            unknown_instruction_set_is_an_error,
        ],
    };
    let same_format_out = checks! {
        formats: [takes_the_listed_formats, neutral_chroma_stays_neutral, alpha_is_untouched, neutral_is_identical, the_range_holds_without_a_matrix, samples_lie_where_videoconvert_puts_them],
        geometry: [every_chroma_row_of_a_field_is_filtered],
        buffers: [planes_in_separate_memories, toggling_spares_the_other_branch, a_shared_frame_comes_out_as_a_writable_one],
        faults: [overlapping_planes],
        selection: [
            chosen_pixels_are_as_in_a_whole_frame_and_others_stay, labels_margin_and_hold_choose_the_boxes,
            a_flush_ends_the_hold, a_feather_blends_outside_the_box_once, boxes_follow_a_crop_meta,
            malformed_rectangles_are_an_error, wild_boxes_are_clipped,
            what_is_transparent_stays_and_has_no_effect, zeros_stay_and_pull_nothing_down,
            holes_are_not_metered,
        ],
        boxes: [
            boxes_on_a_late_frame_count, held_boxes_last_as_long_as_the_size,
            a_box_over_the_corner_survives_converters, too_many_boxes_are_joined_and_none_is_dropped,
            overlapping_feathers_give_the_largest_share, detected_objects_are_not_missed,
        ],
    };
    let two_inputs = checks! {
        kept: [
            the_same_memory_in_another_layout_is_another_picture, a_still_serves_moving_boxes_holes_and_fields,
            a_still_that_stays_long_gives_what_a_new_one_does, a_still_that_stays_long_serves_fields_of_any_height,
        ],
        second_input: [
            every_frame_comes_out_whatever_its_pace, a_live_stream_goes_on_with_its_last_picture,
            an_end_without_a_picture_is_an_error, a_late_link_gets_one_warning_and_is_waited_for,
            live_frames_are_dropped_and_reported_until_a_picture_comes,
            a_live_stream_that_never_gets_a_picture_says_so, a_wait_ends_at_a_stop_or_a_flush,
            a_still_survives_seeks, seeks_keep_the_pairs, any_size_is_stretched_over_the_frame,
            held_buffers_are_asked_for, pads_are_freed,
        ],
    };

    let mut trials = Vec::new();
    for subject in Subject::all() {
        let more = if subject.converts { &[][..] } else { &same_format_out };
        let second = if subject.second_pad().is_some() { &two_inputs[..] } else { &[] };
        for &(name, check) in everywhere.iter().chain(more).chain(second) {
            trials.push(trial(&subject, name, check));
        }
        for set in ["sse4.2", "avx2", "avx512", "neon"] {
            let check = move |subject: &Subject| isolated::agrees_with_scalar(subject, set);
            let missing = !support::instruction_sets().contains(&set);
            trials.push(
                trial(&subject, &format!("isolated::simd::{set}"), check)
                    .with_ignored_flag(missing),
            );
        }
    }
    libtest_mimic::run(&Arguments::from_args(), trials).exit();
}

fn trial(subject: &Subject, name: &str, check: impl FnOnce(&Subject) + Send + 'static) -> Trial {
    let subject = subject.clone();
    Trial::test(format!("{}::{name}", subject.name), move || {
        check(&subject);
        Ok(())
    })
}
