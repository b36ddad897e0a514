<!-- Rewritten at every start. -->
<clickhouse>
    <profiles>
        <default>
            <!-- Queries are small: compiling them costs more than it saves. -->
            <compile_expressions>0</compile_expressions>
            <compile_aggregate_expressions>0</compile_aggregate_expressions>
            <compile_sort_description>0</compile_sort_description>
            <!-- Their reads are small too, and not worth handing to another thread. -->
            <local_filesystem_read_method>pread</local_filesystem_read_method>
        </default>
        <!-- The query that keeps the port open would otherwise look for progress ten times a second. -->
        <listener>
            <interactive_delay>5000000</interactive_delay>
        </listener>
    </profiles>
    <users>
        <!-- The library logs in as this user, and needs it open. It may do no more than keep the port open. -->
        <default>
            <password></password>
            <networks><ip>::/0</ip></networks>
            <profile>listener</profile>
            <grants>
                <query>GRANT SYSTEM LISTEN ON *.*</query>
                <query>GRANT SELECT ON system.numbers</query>
            </grants>
        </default>
        <stillup>
            <password_sha256_hex>{password_sha256}</password_sha256_hex>
            <networks><ip>127.0.0.1</ip></networks>
            <profile>default</profile>
        </stillup>
    </users>
</clickhouse>
