//! Getting a list in.

use std::fs;

use super::browser::ENTER;
use super::desk::each_way;
use crate::lists::xlsx;

const LIST: &str = "document.forms[0].list.value";

#[test]
fn a_double_click_or_a_lost_answer_makes_one_job() {
    each_way(|desk| {
        desk.fill("list", "7");
        desk.tap_twice("Prove");
        desk.shows("0 of 1");
        desk.visit("", "Prove a list");
        desk.evaluate("Object.defineProperty(XMLHttpRequest.prototype, 'status', {get: () => 0, configurable: true}) && 0");
        desk.fill("list", "11");
        desk.click("Prove");
        desk.shows("cannot be reached");
        desk.evaluate(
            "Object.defineProperty(XMLHttpRequest.prototype, 'status', {get: () => 201}) && 0",
        );
        desk.click("Prove");
        desk.shows("Job 2");
        assert_eq!(desk.jobs().len(), 2);
    });
}

#[test]
fn an_upload_shows_its_progress_can_be_stopped_and_tears_nobody_away() {
    each_way(|desk| {
        desk.throttle(100_000);
        desk.choose("long.txt", "1000003\n".repeat(200_000));
        desk.click("Prove");
        desk.shows("% of 1.5 MiB sent");
        desk.click("Stop");
        desk.shows("The upload was stopped");
        assert!(desk.jobs().is_empty());
        desk.throttle(400_000);
        desk.click("Prove");
        desk.visit("workers", "Uploading long.txt");
        desk.shows("long.txt is stored");
        assert_eq!(desk.evaluate("location.hash"), "#/workers");
        desk.throttle(-1);
        desk.click("Open job");
        desk.shows("0 of 200,000");
    });
}

#[test]
fn dropped_files_a_workbook_and_a_named_table_are_all_read() {
    each_way(|desk| {
        let _worker = desk.cluster.worker(&[]);
        desk.evaluate(
            "(dataTransfer => {
                dataTransfer.items.add(new File(['prime\\n13'], 'a.csv'));
                dataTransfer.items.add(new File(['label,n\\n<b>x</b>,23\\ny,29'], 'b.csv'));
                document.forms[0].dispatchEvent(new DragEvent('drop', {dataTransfer}));
            })(new DataTransfer())",
        );
        desk.choose(
            "c.xlsx",
            xlsx(["", r#"<row><c r="A1"><v>47</v></c></row>"#]),
        );
        desk.click("More options");
        desk.fill("name", "mine");
        desk.fill("expect", "safe");
        desk.fill("circuit", "short");
        desk.fill("trial_bound", " 10^3 ");
        desk.fill("timeout", " 90s");
        desk.click("Keep the other columns");
        desk.click("Prove");
        desk.shows("4 of 4");
        let page = desk.shows("c.xlsx:1");
        for part in [
            "label <b>x</b>",
            "not safe",
            "2 not as expected",
            "b.csv: csv, column `n`",
            "sheet `Finds`",
            "Circuit\nshort",
            "Trial bound\n1000",
            "1 min 30 s",
        ] {
            assert!(
                page.contains(part) && !page.contains("invalid"),
                "{part}: {page}"
            );
        }
        let table = desk.fetch("CSV", "job-1.csv");
        assert!(
            table.contains("safe,flaw,label\n") && table.contains("true,,<b>x</b>\n"),
            "{table}"
        );
        desk.click("23");
        desk.shows("Its half");
    });
}

#[test]
fn what_is_wrong_is_said_in_the_forms_own_words_and_then_forgotten() {
    each_way(|desk| {
        desk.choose("mended.txt", "7\n");
        std::thread::sleep(std::time::Duration::from_millis(1100));
        fs::write(desk.cluster.folder.path().join("mended.txt"), "7\n11\n").unwrap();
        desk.click("Prove");
        desk.shows("Choose it again");
        for (field, text, said) in [
            ("list", "# nothing\n", "has no entries"),
            ("list", "left,right\n7,11\n13,17\n", "“Column”"),
            ("max_qubits", "many", "“Most qubits” must be a whole number"),
            ("name", "  ", "“Name” holds only spaces"),
        ] {
            desk.fill(field, text);
            desk.click("Prove");
            assert!(!desk.shows(said).contains("--"));
        }
        desk.visit("workers", "No worker");
        assert!(!desk.visit("", "No jobs yet").contains("only spaces"));
    });
}

#[test]
fn a_pasted_list_outlives_other_pages_the_token_prompt_and_the_example() {
    each_way(|desk| {
        desk.fill("list", "1000303");
        desk.visit("workers", "No worker");
        desk.evaluate("history.back()");
        desk.shows("Prove a list");
        if desk.evaluate("sessionStorage.length") == 1 {
            desk.evaluate("sessionStorage.clear()");
            desk.fill("token", &format!("sesame{ENTER}"));
        }
        desk.click("Fill in an example");
        desk.holds(&format!("{LIST}.startsWith('1000303\\n36796213')"));
    });
}
