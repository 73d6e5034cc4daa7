using RobustNtc.Radio.Reports;

namespace RobustNtc.Tests.Radio;

public class ResultLogTests : Tool
{
    [Fact]
    public void An_endless_run_with_no_report_keeps_only_its_latest_results()
    {
        var results = new RunResults(LinkEnds.Receiver) { Log = { Forgets = true } };
        for (int i = 0; i < 3 * ResultLog.Kept; i++)
        {
            results.Log.Add(new PictureResult { Name = $"{i}" });
        }

        Assert.InRange(results.Log.Count(_ => true), ResultLog.Kept / 2, ResultLog.Kept);
        Assert.Equal((3 * ResultLog.Kept - results.Log.Forgotten, 0), (Summary.Of(results).Received, Summary.Of(results).Lost));
    }

    [Fact]
    public void Results_that_went_to_disk_come_back_whole_and_in_order()
    {
        var random = new Random(1);
        PictureResult[] results =
        [
            .. Enumerable
                .Range(0, 3 * ResultLog.Kept)
                .Select(i => new PictureResult
                {
                    Name = $"<{i}>\n",
                    Sequence = (uint)i,
                    Reason = i % 7 == 0 ? "lost" : null,
                    PsnrDb = random.NextDouble(),
                    Stages = i % 2 == 0 ? new StageTimes(1, 2, 3, 4, 5, random.NextDouble()) : null,
                }),
        ];
        var log = new ResultLog();
        Array.ForEach(results, log.Add);
        Assert.Equal(results, log.ToArray());
        Assert.NotSame(results[0], log.First());
    }

    [Theory]
    [InlineData(".")]
    [InlineData("/nonexistent")]
    public void A_long_run_reports_every_picture_and_leaves_no_file(string temporaryFolder)
    {
        const int Frames = ResultLog.Kept + 100;
        Outcome run = Shell(
                $"TMPDIR={temporaryFolder} rntc tx card.png --frames {Frames} --quality 0 --iq-out /dev/null --report report.json"
            )
            .Finished();
        Assert.Equal(Enumerable.Range(0, Frames), run.Pictures.Select(picture => (int)picture["sequence"]));
        Assert.Equal(run.Pictures.Average(picture => (double)picture["air_time_ms"]), run.Summary("air_time_ms"), 1e-9);
        Assert.Empty(Directory.GetFiles(Folder, "*.tmp"));
    }
}
