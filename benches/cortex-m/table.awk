# Turns lines of `job devices figure...` into the benchmark's table.
{ first[$1, $2] = $3; second[$1, $2] = $4; third[$1, $2] = $5 }

function scan(title, job, count) {
    printf "%-44s %7d %12d %8d %8d\n", title, count, first[job, count], second[job, count], third[job, count]
}
function flash(image) { return first["image", image] - first["image", image ~ /^bq/ ? "empty_i2c" : "empty_spi"] }
function stack(image) { return second["image", image] }
function run_time(job) { return flash(job ~ /^bq/ ? job "_run_time" : job) }
function bus(count) { return first["bus-time", count] / second["bus-time", count] }

END {
    split("1 2 12 32", counts)
    printf "\n%-44s %7s %12s %8s %8s\n", "Cell scan", "devices", "instructions", "stack B", "driver B"
    for (i = 1; i <= 4; i++) scan("ltc681x: start and read", "peer", counts[i])
    for (i = 1; i <= 4; i++) scan("adbms1818: whole safe scan", "scan", counts[i])
    scan("adbms1818: by value, with a for loop", "by-value", 12)
    scan("adbms1818: the same, async", "async", 12)
    scan("adbms6830: whole safe scan", "adbms6830", 12)
    scan("bq76940: 15 cells, with CRC", "bq76940", 1)
    scan("bq769x2: 16 cells, I2C with CRC", "bq769x2", 1)

    printf "\n%-44s %7s\n", "Flash", "bytes"
    printf "%-44s %7d\n", "ltc681x: start and read", flash("peer")
    printf "%-44s %7d\n", "adbms1818: start and read", flash("split")

    printf "\n%-44s %7s %12s %8s %12s\n", "Whole job", "flash B", "async B", "stack B", "run-time B"
    count = split("adbms1818 adbms6830 bq76907 bq76940 bq769x2", jobs)
    for (i = 1; i <= count; i++)
        printf "%-44s %7d %12d %8d %12d\n", jobs[i], flash(jobs[i]), flash(jobs[i] "_async"), stack(jobs[i]), run_time(jobs[i])

    printf "\n%-44s %7s %12s %8s\n", "Bus time, 7 kHz, 1 MHz", "devices", "microseconds", "limit"
    for (i = 2; i <= 3; i++)
        printf "%-44s %7d %12d %8d\n", "adbms1818: whole safe scan", counts[i], first["bus-time", counts[i]], second["bus-time", counts[i]]

    printf "\n%-52s %12s\n", "One thermistor", "instructions"
    printf "%-52s %12d\n", "table", first["table", 1]
    printf "%-52s %12d (%.1f times as many)\n\n", "Steinhart-Hart in soft f32", first["floats", 1], first["floats", 1] / first["table", 1]

    for (i = 1; i <= count; i++) {
        printf "flash %s %d\n", jobs[i], flash(jobs[i])
        printf "stack %s %d\n", jobs[i], stack(jobs[i])
        printf "async %s %d\n", jobs[i], flash(jobs[i] "_async")
        if (jobs[i] ~ /^bq/) printf "run-time %s %d\n", jobs[i], run_time(jobs[i])
    }
    printf "instructions adbms6830 %d\n", first["adbms6830", 12]
    printf "ratio plain-scan %.3f\n", first["by-value", 12] / first["peer", 12]
    printf "ratio instructions %.3f\n", first["scan", 12] / first["peer", 12]
    printf "ratio stack %.3f\n", second["scan", 12] / second["peer", 12]
    printf "ratio flash %.3f\n", flash("split") / flash("peer")
    printf "ratio bus-time %.3f\n", (bus(2) > bus(12) ? bus(2) : bus(12))
}
