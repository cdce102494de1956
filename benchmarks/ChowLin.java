import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import jdplus.benchmarking.base.r.TemporalDisaggregation;
import jdplus.toolkit.base.api.timeseries.TsData;
import jdplus.toolkit.base.r.timeseries.TsUtility;

/**
 * Times JDemetra+'s Chow-Lin with standard errors, under rjd3bench's defaults.
 * Takes a file of years and one of quarters. Prints the median seconds, then the values.
 */
public class ChowLin {
    static final double WARM_UP_SECONDS = 5, TIMED_SECONDS = 1.5;
    static TsData years, quarters, values, errors;

    public static void main(String[] files) throws Exception {
        years = read(files[0], 1);
        quarters = read(files[1], 4);
        medianSeconds(WARM_UP_SECONDS);
        System.out.println(medianSeconds(TIMED_SECONDS));
        Arrays.stream(values.getValues().toArray()).forEach(System.out::println);
    }

    static TsData read(String file, int frequency) throws Exception {
        var numbers = Files.readAllLines(Path.of(file)).stream().mapToDouble(Double::parseDouble);
        return TsUtility.of(frequency, 1700, 1, numbers.toArray());
    }

    static double medianSeconds(double duration) {
        List<Double> times = new ArrayList<>();
        for (long end = System.nanoTime() + (long) (duration * 1e9); System.nanoTime() < end; ) {
            long start = System.nanoTime();
            var fit = TemporalDisaggregation.processDisaggregation(
                years, true, false, new TsData[] {quarters}, "Ar1", false, 0, false, 0, false,
                "SqrtDiffuse", false);
            values = fit.getDisaggregatedSeries();
            errors = fit.getStdevDisaggregatedSeries();
            times.add((System.nanoTime() - start) / 1e9);
        }
        Collections.sort(times);
        return times.get(times.size() / 2);
    }
}
