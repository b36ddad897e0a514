<!-- Rewritten at every start. -->
<clickhouse>
    <users_config>users.xml</users_config>
    <logger><console>true</console><async>false</async></logger>
    <timezone>UTC</timezone>

    <!-- The defaults suit a large machine of its own. -->
    <max_server_memory_usage_to_ram_ratio>0.5</max_server_memory_usage_to_ram_ratio>
    <mark_cache_size>67108864</mark_cache_size>
    <index_mark_cache_size>16777216</index_mark_cache_size>
    <uncompressed_cache_size>0</uncompressed_cache_size>
    <background_pool_size>2</background_pool_size>
    <background_schedule_pool_size>4</background_schedule_pool_size>
    <background_common_pool_size>2</background_common_pool_size>
    <background_move_pool_size>1</background_move_pool_size>
    <background_fetches_pool_size>1</background_fetches_pool_size>
    <max_thread_pool_free_size>16</max_thread_pool_free_size>
    <memory_worker_period_ms>1000</memory_worker_period_ms>

    <merge_tree>
        <!-- These must fit the small pool. -->
        <number_of_free_entries_in_pool_to_execute_mutation>1</number_of_free_entries_in_pool_to_execute_mutation>
        <number_of_free_entries_in_pool_to_lower_max_size_of_merge>1</number_of_free_entries_in_pool_to_lower_max_size_of_merge>
        <number_of_free_entries_in_pool_to_execute_optimize_entire_partition>1</number_of_free_entries_in_pool_to_execute_optimize_entire_partition>
        <!-- Small inserts arrive all the time: statistics on each, and merging them a few at a time, cost half as much again. -->
        <auto_statistics_types></auto_statistics_types>
        <min_parts_to_merge_at_once>10</min_parts_to_merge_at_once>
        <!-- A partition that takes no more rows ends up as one part all the same. -->
        <min_age_to_force_merge_seconds>3600</min_age_to_force_merge_seconds>
        <min_age_to_force_merge_on_partition_only>true</min_age_to_force_merge_on_partition_only>
        <!-- Results leave PostgreSQL once their insert is acknowledged. -->
        <fsync_after_insert>{durable}</fsync_after_insert>
        <fsync_part_directory>{durable}</fsync_part_directory>
    </merge_tree>
</clickhouse>
