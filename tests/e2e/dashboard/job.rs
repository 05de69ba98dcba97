//! Following a job, and getting its results out.

use super::browser::{ENTER, TAB};
use super::desk::each_way;
use crate::support::{HARD, run, shorproof};

#[test]
fn pages_and_downloads_follow_the_filter() {
    each_way(|desk| {
        let _worker = desk.cluster.worker(&[]);
        desk.cluster.submit("0..10000", &[]);
        desk.visit("jobs/1", "10,001 of 10,001");
        desk.click("prime");
        desk.shows("1 to 50 of 1,229 prime");
        desk.click("Next");
        desk.shows("51 to 100 of 1,229");
        desk.fill("position", &format!(" 10^3 {ENTER}"));
        assert!(desk.shows("1,000 to 1,049 of 1,229").contains("7919"));
        desk.visit("jobs/1?only=prime&from=10000", "1,180 to 1,229 of 1,229");
        assert_eq!(desk.fetch("CSV", "job-1-prime.csv").lines().count(), 1230);
    });
}

#[test]
fn a_cancel_stays_one_and_a_retry_changes_what_was_asked_for() {
    each_way(|desk| {
        desk.cluster.submit(
            "5444517870735015413168102627934153473999",
            &["--factoring=shor"],
        );
        desk.resize(360);
        desk.visit("jobs/1/0", "waiting for a worker");
        desk.visit("jobs/1", "Cancel");
        desk.tap_twice("Cancel");
        desk.shows("it rises from 5 min 0 s to 20 min 0 s");
        assert_eq!(desk.cluster.status("1")["state"], "cancelled");
        desk.click("Retry 1");
        desk.shows("The timeout is raised");
        desk.holds("document.querySelector('main').contains(document.activeElement)");
        desk.evaluate("document.querySelector('[data-key=Cancel]').focus()");
        desk.press(ENTER);
        desk.shows("Retry 1");
        assert_eq!(
            desk.evaluate("document.activeElement.textContent"),
            "Cancel"
        );

        let _worker = desk.cluster.worker(&[]);
        desk.click("Retry 1");
        let page = desk.shows("1 undecided");
        assert!(!page.contains("--"), "{page}");
        assert!(!desk.visit("", "Prove a list").contains("done"));
        desk.visit("jobs/1", "Retry 1");
        std::thread::sleep(std::time::Duration::from_secs(2));
        desk.fill("hints", "2^61-1");
        desk.fill("timeout", "1m");
        desk.click("Stop splitting");
        desk.click("Retry 1");
        let page = desk.shows("done");
        let job = desk.cluster.status("1");
        let time = |name: &str| job[name].as_u64().unwrap();
        let running = time("ended_ms") - time("submitted_ms") - time("idle_ms");
        assert!(
            time("idle_ms") >= 2000 && job["tally"]["prime"] == 1,
            "{job}"
        );
        let took =
            format!("import('./assets/format.js').then(it => it.duration({running} / 1000))");
        assert!(page.contains(&format!("took {}", desk.evaluate(&took).as_str().unwrap())));
    });
}

#[test]
fn long_numbers_can_be_told_apart_read_whole_and_copied() {
    each_way(|desk| {
        let _worker = desk.cluster.worker(&[]);
        desk.cluster
            .submit("10^600..10^600+2\n10^30..10^30+2\n10^60+7", &["--screen"]);
        desk.cluster.submit("10^60+7", &[]);
        desk.resize(360);
        desk.visit("jobs/1", "probable prime");
        let tails = "[...document.querySelectorAll('.tail')].filter(it => it.getBoundingClientRect().right <= it.closest('td').getBoundingClientRect().right + 1).map(it => it.textContent.at(-1)).join('')";
        assert_eq!(desk.evaluate(tails), "012012");
        desk.visit("jobs/2/0", "Primes in the proof");
        desk.evaluate("document.querySelector('.tree .cut').focus()");
        desk.press(ENTER);
        desk.press(TAB);
        desk.press(TAB);
        desk.press(ENTER);
        desk.shows("Copied");
        assert_eq!(
            desk.evaluate("getSelection().toString().trim()"),
            format!("1{:060}", 7)
        );
        desk.click("Close");
        desk.holds("document.activeElement.matches('.cut')");
    });
}

#[test]
fn a_proof_explains_itself_and_a_long_power_shows_its_progress() {
    each_way(|desk| {
        let _worker = desk.cluster.worker(&[]);
        desk.cluster.submit("36796213", &["--seed=1"]);
        let page = desk.visit("jobs/1/0", "peaks");
        for part in [
            "which only a prime allows",
            "lattice reduction",
            ", 1022117) = 10",
        ] {
            assert!(page.contains(part), "{part}: {page}");
        }
        let base = page.split_once("Base\n").unwrap().1.lines().next().unwrap();
        let circuit = desk.fetch("The circuit", &format!("order-{base}-mod-1022117.qasm"));
        let expected = ["circuit", "1022117", "--circuit=short", "--base", base];
        assert!(circuit == run(&mut shorproof(&expected), "").stdout);
        assert!(
            desk.fetch("Coq", "prime_36796213.v")
                .contains("prime 36796213")
        );
        desk.cluster.submit("3*2^303093+1", &[]);
        desk.visit("jobs/2", "of a long power");
        desk.visit("jobs/2/0", "Numbers still open");
        desk.shows("of a long power");
    });
}

/// The texts whose contrast is below 4.5, and the controls below 44 pixels, but for those within a sentence.
const SHORTFALLS: &str = "(() => {
    const canvas = new OffscreenCanvas(1, 1).getContext('2d');
    const paint = (colour) => { canvas.fillStyle = colour; canvas.fillRect(0, 0, 1, 1); };
    const behind = (it) => { if (it) { behind(it.parentElement); paint(getComputedStyle(it).backgroundColor); } };
    const light = () => [0.2126, 0.7152, 0.0722].reduce((sum, weight, at) =>
        sum + weight * ((canvas.getImageData(0, 0, 1, 1).data[at] / 255 + 0.055) / 1.055) ** 2.4, 0.05);
    const isFaint = (it) => {
        behind(it);
        const back = light();
        paint(getComputedStyle(it).color);
        return Math.max(back / light(), light() / back) < 4.5;
    };
    const all = (selector) => [...document.querySelectorAll(selector)].filter((it) => it.checkVisibility());
    const controls = 'button:not(.cut), .button, select, summary, nav a, td a, .toggle, input:not([type=checkbox], .unseen)';
    return [
        ...all('.badge, small, a, button, b, p, dt, th').filter(isFaint),
        ...all(controls).filter((it) => it.getBoundingClientRect().height < 44),
    ].map((it) => it.outerHTML);
})()";

#[test]
fn text_has_contrast_and_controls_have_size() {
    each_way(|desk| {
        let _worker = desk.cluster.worker(&[]);
        desk.cluster.submit("36796213", &[]);
        desk.cluster
            .submit(&format!("1..99\nx\n{HARD}"), &["--timeout=100ms"]);
        desk.resize(360);
        for (view, text) in [
            ("jobs/2", "Retry 1"),
            ("jobs/1", "done"),
            ("jobs/1/0", "peaks"),
            ("", "Prove a list"),
        ] {
            desk.visit(view, text);
            for scheme in ["dark", "light"] {
                desk.prefer(scheme);
                assert_eq!(
                    desk.evaluate(SHORTFALLS).to_string(),
                    "[]",
                    "{view}, {scheme}"
                );
                super::pages::assert_fits(desk);
            }
        }
    });
}
